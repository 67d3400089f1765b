//! Telling members that a membership will end, and that it has. Queries and logins need no job to see the end;
//! pushes and logouts follow from its record.

use gramhub_model::{Action, DAY, Notice, Result, text};
use gramhub_store::{Expiring, ExpiryStage};

use crate::{Actor, Service};

const REMINDER_SECONDS: i64 = 14 * DAY;

impl Service {
    pub async fn announce_expiries(&self) -> Result<()> {
        for (stage, ahead) in [(ExpiryStage::Ended, 0), (ExpiryStage::Reminded, REMINDER_SECONDS)] {
            loop {
                let due = self.0.store.read().await?.expiring(self.now().plus(ahead), stage).await?;
                if due.is_empty() {
                    break;
                }
                for expiring in due {
                    self.announce(&expiring, stage).await?;
                }
            }
        }
        Ok(())
    }

    async fn announce(&self, expiring: &Expiring, stage: ExpiryStage) -> Result<()> {
        let mut work = self.writing(&Actor::NOBODY).await?;
        let Some(place) = work.load_place(&expiring.vo).await? else { return Ok(()) };
        if !work.db.reach_expiry_stage(expiring, stage).await? {
            return Ok(());
        }
        let place = place.at_id(expiring.group)?;
        if let Some(person) = work.db.person(expiring.person).await? {
            let (name, day) = (place.name(), self.config().zone.last_day(expiring.expires_at));
            let subject = if stage == ExpiryStage::Ended {
                work.record(place.entry(Action::MemberExpired).by("expiry").about(&person)).await?;
                text!(
                    "Your membership of {name} has ended. You can ask to renew it",
                    "{name} 소속이 만료되었습니다. 연장을 신청할 수 있습니다"
                )
            } else {
                text!(
                    "Your membership of {name} ends on {day}. You can ask to renew it",
                    "{name} 소속이 {day}에 만료됩니다. 연장을 신청할 수 있습니다"
                )
            };
            work.tell_member(&place, &person, &Notice::new(subject, place.link())).await?;
        }
        work.commit().await
    }
}
