//! `[[identity_provider]]`

use std::collections::HashMap;

use gramhub_model::{HOUR, Result, Time, error};
use gramhub_oidc::upstream::discovery_url;
use gramhub_store::Provider;

use super::{
    Declaration, Files, Input,
    file::{Lined, ProviderEntry},
};
use crate::{
    gram::vos::web_address,
    hub::{
        feeds::{self, contents::loaded},
        oidc::NewOidcHome,
        saml::peers::{nothing_usable, read_metadata, single_provider},
    },
    work::Work,
};

pub(super) enum Trusted {
    Single(Box<(Provider, String)>),
    /// The server keeps it fresh from then on. An MDQ server has no document yet.
    Feed {
        source: String,
        signer: Option<String>,
        document: Option<gramhub_saml::Feed>,
    },
}

/// The providers' metadata that nothing else in the file needs. A feed is too large to be copied.
pub(super) type Documents = HashMap<String, Vec<u8>>;

pub(super) fn take_documents(declaration: &Declaration, files: &mut Files) -> Documents {
    let references = declaration.references();
    let names = declaration.contents.identity_provider.iter().flat_map(|entry| &entry.get_ref().metadata);
    let names =
        names.map(Lined::get_ref).filter(|name| references.iter().filter(|it| it.location == **name).count() == 1);
    names.filter_map(|name| Some((name.clone(), std::mem::take(&mut files.get_mut(name)?.content)))).collect()
}

async fn read_one(
    input: &Input<'_>,
    entry: &Lined<ProviderEntry>,
    documents: &mut Documents,
    now: Time,
) -> Result<Trusted> {
    let (heading, entry) = (input.at(entry), entry.get_ref());
    let read_signer = |name| input.at(name).check(feeds::signer(&input.file(name)?.content));
    let signer = entry.cert.as_ref().map(read_signer).transpose()?;
    let is_adjusted = entry.scopes.is_some() || entry.identifier.is_some();
    let (name, file, line) = match (&entry.metadata, &entry.mdq) {
        (Some(name), None) => (name.get_ref(), input.file(name)?, input.at(name)),
        (None, Some(url)) if signer.is_some() && !is_adjusted => {
            return Ok(Trusted::Feed { source: heading.check(web_address(url))?, signer, document: None });
        }
        _ => {
            return heading.check(Err(error!(
                Invalid,
                "Give either “metadata”, or “mdq” with “cert” alone.",
                "“metadata”를 쓰거나, “mdq”를 “cert”와 함께 쓰세요."
            )));
        }
    };
    let xml = documents.remove(name).unwrap_or_else(|| file.content.clone());
    let document = line.check(read_metadata(xml, signer.clone().map(Into::into), now).await)?;
    if is_adjusted || (document.counts.entities <= 1 && signer.is_none()) {
        let scopes: Vec<_> = entry.scopes.iter().flatten().map(String::as_str).collect();
        let provider = single_provider(&document, &scopes, entry.identifier.as_deref().unwrap_or_default());
        return Ok(Trusted::Single(Box::new(heading.check(provider)?)));
    }
    if document.entities.is_empty() {
        return line.check(Err(nothing_usable(&document, "entity")));
    }
    Ok(Trusted::Feed { source: file.origin.clone(), signer, document: Some(document) })
}

/// Gives the skipped entities too.
pub(super) async fn read(
    input: &Input<'_>,
    mut documents: Documents,
    now: Time,
) -> Result<(Vec<Trusted>, Vec<String>)> {
    let (mut all, mut skipped, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for entry in input.declaration.contents.identity_provider.iter().filter(|entry| entry.get_ref().oidc.is_none()) {
        let trusted = read_one(input, entry, &mut documents, now).await?;
        let name = match &trusted {
            Trusted::Single(single) => single.0.issuer.clone(),
            Trusted::Feed { source, document, .. } => {
                skipped.extend(
                    document.iter().flat_map(|it| &it.skipped).map(|it| format!("{}: {}", it.entity_id, it.reason)),
                );
                source.clone()
            }
        };
        if names.contains(&name) {
            return input
                .at(entry)
                .check(Err(error!(Invalid, "“{name}” is declared twice.", "“{name}”이(가) 두 번 선언되었습니다.")));
        }
        names.push(name);
        all.push(trusted);
    }
    Ok((all, skipped))
}

impl Work<'_> {
    pub(super) async fn declare_providers(&mut self, declared: Vec<Trusted>) -> Result<()> {
        for trusted in declared {
            let (source, signer, document) = match trusted {
                Trusted::Single(single) => {
                    self.save_single_provider(&single).await?;
                    continue;
                }
                Trusted::Feed { source, signer, document } => (source, signer, document),
            };
            let before = self.recorded.len();
            let feed = self.save_feed(&source, document.is_none(), signer.as_deref()).await?;
            let Some(document) = document else { continue };
            let changes = self.changes_to_match(&feed, &document.entities).await?;
            self.make_changes(&feed, &changes).await?;
            if self.recorded.len() > before {
                self.db.set_feed_state(feed.id, &loaded(&document, self.now)?, self.now.plus(HOUR)).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn declare_oidc_homes(&mut self, input: &Input<'_>) -> Result<()> {
        for entry in &input.declaration.contents.identity_provider {
            let ProviderEntry { oidc: Some(home), metadata, mdq, cert, scopes, identifier } = entry.get_ref() else {
                continue;
            };
            if metadata.is_some() || mdq.is_some() || cert.is_some() || scopes.is_some() || identifier.is_some() {
                return input.at(entry).check(Err(error!(
                    Invalid,
                    "“oidc” goes with no other key.", "“oidc”는 다른 키와 함께 쓸 수 없습니다."
                )));
            }
            let (issuer, client_secret) = (home.issuer.get_ref(), &input.secret(&home.client_secret_file)?);
            let new = NewOidcHome { id: &home.id, name: &home.name, issuer, client_id: &home.client_id, client_secret };
            input
                .at(&home.issuer)
                .check(self.save_oidc_home(&new, &input.fetched(&discovery_url(issuer))?.content).await)?;
        }
        Ok(())
    }
}
