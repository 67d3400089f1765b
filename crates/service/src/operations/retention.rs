//! The record, and the attributes last seen from a home provider, are not kept for ever.

use gramhub_model::{Action, DAY, Result};

use crate::{Actor, Service, record::Entry};

impl Service {
    pub(crate) async fn apply_retention(&self) -> Result<()> {
        let before = |days: i64| self.now().plus(-days * DAY);
        loop {
            let mut work = self.writing(&Actor::NOBODY).await?;
            match work.db.delete_history(before(self.config().record_days)).await? {
                0 => break,
                count => {
                    work.commit_with(
                        Entry::new(Action::Purged)
                            .by("retention")
                            .detail(&format!("{count} events, notices and requests")),
                    )
                    .await?
                }
            }
        }
        let long_ago = before(self.config().last_seen_days);
        let people = self.0.store.read().await?.people_last_seen(long_ago).await?;
        for id in people {
            let mut work = self.writing(&Actor::NOBODY).await?;
            let Some(mut person) = work.db.person_to_update(id).await? else { continue };
            work.db.forget_home_values(id, long_ago).await?;
            work.follow_latest_identity(&mut person).await?;
            work.commit_with(
                Entry::new(Action::ProfileChanged)
                    .by("retention")
                    .about(&person)
                    .detail("last seen attributes removed"),
            )
            .await?;
        }
        Ok(())
    }
}
