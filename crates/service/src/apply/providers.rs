//! `[[identity_provider]]`

use std::collections::{BTreeMap, HashSet};

use gramhub_model::{Action, Eppn, Result, Time, error, limits, refuse, typed};
use gramhub_saml::{Feed, Scope};
use gramhub_store::Provider;

use super::{Input, file::ProviderEntry};
use crate::{
    hub::saml::peers::{self, nothing_usable, read_metadata},
    record::Entry,
    work::Work,
};

#[derive(Default)]
pub(super) struct Providers {
    by_issuer: BTreeMap<String, Provider>,
    feeds: Vec<String>,
}

fn scope(text: &str) -> Result<Scope> {
    let not_a_domain = |_| error!(Invalid, "“{text}” is not a domain name.", "“{text}”은(는) 도메인 이름이 아닙니다.");
    Ok(Scope { value: Eppn::parse(&format!("a@{text}")).map_err(not_a_domain)?.scope().to_owned(), regexp: false })
}

fn providers_in(feed: &Feed, origin: Option<&str>, entry: &ProviderEntry) -> Result<Vec<Provider>> {
    if origin.is_some() && (entry.scopes.is_some() || entry.identifier.is_some()) {
        refuse!(
            Invalid,
            "“scopes” and “identifier” are for a single identity provider, and this is a feed.",
            "“scopes”와 “identifier”는 단일 인증 기관에만 쓸 수 있는데, 이 메타데이터는 피드입니다."
        );
    }
    let identifier =
        entry.identifier.as_ref().map(|name| typed::line(name.get_ref(), limits::IDENTIFIER_BYTES)).transpose()?;
    let mut providers = Vec::new();
    for entity in &feed.entities {
        let Some(mut idp) = entity.idp.clone() else { continue };
        if let Some(scopes) = &entry.scopes {
            idp.scopes = scopes.iter().map(|text| scope(text.get_ref())).collect::<Result<_>>()?;
        }
        let provider = peers::provider(&idp, entity.valid_until.map(Time::from), origin)?;
        providers.push(Provider { identifier: identifier.clone(), ..provider });
    }
    if providers.is_empty() { Err(nothing_usable(feed, "IDPSSODescriptor")) } else { Ok(providers) }
}

/// Gives the skipped entities too.
pub(super) async fn read(input: &Input<'_>, now: Time) -> Result<(Providers, Vec<String>)> {
    let (mut all, mut skipped) = (Providers::default(), Vec::new());
    for entry in &input.declaration.contents.identity_provider {
        let (file, line) = (input.file(&entry.metadata)?, input.at(&entry.metadata));
        let signer = entry.cert.as_ref().map(|name| input.file(name)).transpose()?.map(|pem| pem.content.clone());
        let feed = line.check(read_metadata(file.content.clone(), signer, now).await)?;
        let origin = (feed.counts.entities > 1).then_some(file.origin.as_str());
        for provider in line.check(providers_in(&feed, origin, entry))? {
            // A single provider goes before a feed's copy, and an earlier entry before a later one.
            let earlier = all.by_issuer.get(&provider.issuer);
            if earlier.is_none_or(|earlier| earlier.feed.is_some() && provider.feed.is_none()) {
                all.by_issuer.insert(provider.issuer.clone(), provider);
            }
        }
        all.feeds.push(file.origin.clone());
        skipped.extend(feed.skipped.iter().map(|entity| format!("{}: {}", entity.entity_id, entity.reason)));
    }
    Ok((all, skipped))
}

impl Work<'_> {
    /// A feed speaks for all of its providers: one that has left it is no longer trusted.
    pub(super) async fn declare_providers(&mut self, declared: Providers) -> Result<()> {
        let mut changed_feeds = BTreeMap::<String, usize>::new();
        let feeds: HashSet<&String> = declared.feeds.iter().collect();
        for feed in &feeds {
            for issuer in self.db.issuers_from(feed).await? {
                if !declared.by_issuer.contains_key(&issuer) {
                    self.db.delete_provider(&issuer).await?;
                    self.record(Entry::new(Action::ProviderRemoved).object(&issuer).detail("left its feed")).await?;
                }
            }
        }
        for provider in declared.by_issuer.values() {
            let old = self.db.provider(&provider.issuer).await?;
            let is_anothers =
                |old: &Provider| provider.feed.is_some() && old.feed.as_ref().is_none_or(|feed| !feeds.contains(feed));
            if old.is_some_and(|old| old == *provider || is_anothers(&old)) {
                continue;
            }
            self.db.save_provider(provider).await?;
            match &provider.feed {
                Some(feed) => *changed_feeds.entry(feed.clone()).or_default() += 1,
                None => self.record(Entry::new(Action::ProviderSaved).object(&provider.issuer)).await?,
            }
        }
        for (feed, count) in changed_feeds {
            self.record(Entry::new(Action::ProviderSaved).object(&feed).detail(&format!("{count} from this feed")))
                .await?;
        }
        Ok(())
    }
}
