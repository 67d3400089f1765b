//! Feeds that answer for one entity at a time, by the Metadata Query Protocol.

use std::collections::BTreeSet;

use gramhub_model::{FeedState, Result, limits};
use gramhub_saml::Entity;
use gramhub_store::Feed;
use reqwest::{Method, StatusCode, header::ACCEPT};

use super::{contents::SKIPPED_KEPT, refresh::METADATA_TYPE};
use crate::{
    Service,
    fetch::{self, Reach},
    hub::saml::peers::read_metadata,
    work::Work,
};

/// Somebody may be waiting at a page.
const SECONDS: u64 = 5;

pub(super) fn all_entities(feed: &Feed) -> String {
    format!("{}/entities", feed.source.trim_end_matches('/').trim_end_matches("/entities"))
}

impl Service {
    /// None when the server does not know it, or answers about another.
    async fn ask_for_entity(&self, feed: &Feed, entity_id: &str) -> Result<Option<Entity>> {
        let escaped =
            url::form_urlencoded::byte_serialize(entity_id.as_bytes()).collect::<String>().replace('+', "%20");
        let request = self.0.fetcher.request(
            Reach::Anywhere,
            Method::GET,
            &format!("{}/{escaped}", all_entities(feed)),
            SECONDS,
        )?;
        let reply = fetch::send(request.header(ACCEPT, METADATA_TYPE), limits::PASTED_METADATA_BYTES).await?;
        if reply.status == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        let document = read_metadata(reply.content()?, feed.signer.clone().map(Into::into), self.now()).await?;
        Ok(document.entities.into_iter().find(|entity| entity.entity_id == entity_id))
    }

    /// For a server that does not list all of its entities: those that have been looked up, each asked for again.
    /// Gives those too that got no usable answer, and keep their copies.
    pub(super) async fn known_entities_anew(&self, feed: &Feed) -> Result<(Vec<Entity>, FeedState, Vec<String>)> {
        let mut db = self.0.store.read().await?;
        let known: BTreeSet<_> =
            db.issuers_from(&feed.source).await?.into_iter().chain(db.services_from(&feed.source).await?).collect();
        drop(db);
        let (mut entities, mut skipped, mut failures) = (Vec::new(), Vec::new(), Vec::new());
        for entity_id in known {
            match self.ask_for_entity(feed, &entity_id).await {
                Ok(Some(entity)) => entities.push(entity),
                Ok(None) => skipped.push((entity_id, "The server no longer has it.".to_owned())),
                Err(error) => failures.push((entity_id, error)),
            }
        }
        if let Some((_, error)) = failures.first().filter(|_| entities.is_empty() && skipped.is_empty()) {
            return Err(error.clone());
        }
        skipped.extend(failures.iter().map(|(entity_id, error)| (entity_id.clone(), error.message.en.clone())));
        let count = |has_role: fn(&&Entity) -> bool| entities.iter().filter(has_role).count();
        let (providers, services, now) = (count(|it| it.idp.is_some()), count(|it| it.sp.is_some()), Some(self.now()));
        let state = FeedState {
            checked_at: now,
            loaded_at: now,
            providers,
            services,
            skipped_count: skipped.len(),
            skipped: skipped.into_iter().take(SKIPPED_KEPT).collect(),
            ..FeedState::default()
        };
        Ok((entities, state, failures.into_iter().map(|(entity_id, _)| entity_id).collect()))
    }
}

impl Work<'_> {
    /// Asks the MDQ feeds for `text`, if it looks like an entity ID and no valid entity has it. Not in a transaction.
    pub async fn look_up_entity(&mut self, text: &str) -> Result<()> {
        let is_entity_id =
            ["https://", "http://", "urn:"].iter().any(|start| text.starts_with(start)) && !text.contains([' ', '\0']);
        if !is_entity_id {
            return Ok(());
        }
        let known = match self.db.provider(text).await? {
            Some(provider) => Some(provider.valid_until),
            None => self.db.feed_service(text).await?.map(|service| service.valid_until),
        };
        if known.is_some_and(|valid_until| self.now.is_before(valid_until)) {
            return Ok(());
        }
        for feed in self.db.feeds().await?.into_iter().filter(|feed| feed.is_mdq) {
            self.db.abandon();
            match self.service.ask_for_entity(&feed, text).await {
                Ok(Some(entity)) => {
                    if let Some(mut work) = self.service.while_unchanged(&feed).await? {
                        let changes = work.additions(&feed, &[entity]).await?;
                        work.make_changes(&feed, &changes).await?;
                        work.commit().await?;
                    }
                    break;
                }
                Ok(None) => {}
                Err(error) => {
                    tracing::warn!(feed = feed.source, cause = error.message.en, "an entity could not be looked up")
                }
            }
        }
        self.start_reading().await
    }
}
