//! One node at a time works a target's changes off, and backs off when the service fails.

use std::time::Duration;

use gramhub_model::{Action, DAY, Error, MINUTE, Notice, PushId, PushKind, Result, Time, Trouble, text};
use gramhub_store::{PushItem, PushTarget, push_channel};

use super::{
    LASTING_SECONDS,
    client::{Failure, Scim, Sent},
};
use crate::{Actor, Service, record::Entry, work::Work};

/// Short, so that another node, or this one restarted, soon takes over.
const LEASE_SECONDS: i64 = 10;
const HEARTBEAT: Duration = Duration::from_secs(3);
/// After these, new changes are looked at, so that a removal does not wait behind a large first push.
const ITEMS_A_ROUND: usize = 20;
const BREAKS_IN_A_ROW: usize = 3;
const GIVE_UP_ON_A_DELETED_VO_SECONDS: i64 = 30 * DAY;

impl Work<'_> {
    /// Puts the next attempt off, and gives its time.
    pub(super) async fn note_trouble(&mut self, id: PushId, error: Error) -> Result<Time> {
        let Some(target) = self.db.push_target(id).await? else { return Ok(self.now) };
        let (since, attempts, announced) =
            target.trouble.map_or((self.now, 0, false), |it| (it.since, it.attempts, it.announced));
        let trouble = Trouble {
            why: error.message,
            since,
            attempts: attempts + 1,
            announced: self.now >= since.plus(LASTING_SECONDS),
        };
        if trouble.announced && !announced {
            self.announce_failing_push(&target.vo, &target.url, &trouble.why.en).await?;
        }
        let pause = (1 << attempts.min(6)).min(MINUTE).max(error.retry_after_seconds.unwrap_or(0).into());
        self.db.set_push_trouble(id, Some(&trouble), self.now.plus(pause)).await.map(|()| self.now.plus(pause))
    }

    pub(super) async fn announce_failing_push(&mut self, vo: &gramhub_model::Slug, url: &str, why: &str) -> Result<()> {
        let subject = text!(
            "Changes do not reach {url}, so removed people may keep access",
            "{url}에 변경 사항이 전달되지 않아 제외된 사람이 계속 접근할 수 있습니다"
        );
        let mut admins = self.db.vo_admins(vo).await?;
        if admins.is_empty() {
            admins = self.db.operators().await?;
        }
        for admin in admins {
            self.notify(&admin, &Notice::new(subject.clone(), format!("/vo/{vo}/services")).quoting(why)).await?;
        }
        self.record_refusal(Entry::new(Action::Pushed).by("hub").vo(vo).object(url).detail("a lasting failure")).await
    }

    /// A deleted VO's target goes once all has been withdrawn there.
    async fn forget_if_orphaned(&mut self, target: &PushTarget) -> Result<()> {
        let is_hopeless =
            target.trouble.as_ref().is_some_and(|it| self.now >= it.since.plus(GIVE_UP_ON_A_DELETED_VO_SECONDS));
        if self.db.vo(&target.vo).await?.is_none()
            && (is_hopeless
                || self.db.count_push_items(target.id).await?.unsent
                    + self.db.backlog(&push_channel(target.id)).await?.0
                    == 0)
        {
            self.db.delete_push_target(target.id).await?;
            self.record(Entry::new(Action::PushRemoved).by("hub").vo(&target.vo).object(&target.url)).await?;
        }
        Ok(())
    }
}

impl Scim<'_> {
    /// `is_new` when the service knows the item by another id than before.
    async fn save(&self, item: &PushItem, is_new: bool) -> Result<()> {
        let (mut db, target) = (self.service.0.store.write().await?, self.target.id);
        if item.wanted.is_none() && item.urgency == PushItem::SENT && item.problem.is_none() {
            db.delete_push_item(target, item).await?;
        } else {
            db.save_push_item(target, item).await?;
        }
        for namespace in item.namespaces.iter().filter(|_| is_new) {
            db.raise_urgency(target, PushKind::Group, namespace, PushItem::UNSENT).await?;
        }
        db.commit().await
    }

    async fn send(&self, item: &mut PushItem) -> Sent<()> {
        let known = item.remote.as_ref().map(|remote| remote.id.clone());
        let (Some(resource), Some(remote)) = (self.locate(item).await?, item.remote.clone()) else { return Ok(()) };
        if known.as_ref() != Some(&remote.id) {
            // Before it is changed, or a crash would leave an adopted one that nobody looks after.
            self.save(item, true).await?;
        }
        let unkept = self.update(item, &remote, resource).await?;
        item.remote = Some(gramhub_store::Remote { unkept, ..remote });
        Ok(())
    }
}

impl Service {
    /// Gives whether the service was reached at all.
    async fn work_off(&self, id: PushId) -> Sent<bool> {
        let (mut broken, mut in_a_row, mut failure, mut reached) = (Vec::new(), 0, None, false);
        loop {
            // Read anew each round: an admin may have changed the token, or ended the push.
            let Some(target) = self.0.store.read().await?.push_target(id).await? else { return Ok(reached) };
            while self.plan_pushes(&target).await? {}
            let mut items =
                self.0.store.read().await?.unsent_push_items(id, (ITEMS_A_ROUND + broken.len()) as i64).await?;
            items.retain(|item| !broken.contains(&(item.kind, item.name.clone())));
            if items.is_empty() {
                return failure.map_or(Ok(reached), Err);
            }
            let scim = Scim::new(self, target)?;
            for mut item in items {
                item.problem = match scim.send(&mut item).await {
                    Ok(()) => None,
                    Err(Failure::Refused(_, why)) => Some(why),
                    // One that the service chokes on must not hold up the rest.
                    Err(broke @ Failure::Broke(_)) if in_a_row < BREAKS_IN_A_ROW => {
                        (in_a_row, failure) = (in_a_row + 1, Some(broke));
                        broken.push((item.kind, item.name));
                        continue;
                    }
                    Err(failure) => return Err(failure),
                };
                scim.save(&PushItem { urgency: PushItem::SENT, ..item }, false).await?;
                if !std::mem::replace(&mut reached, true) && failure.is_none() && scim.target.trouble.is_some() {
                    self.clear_trouble(id).await?;
                }
                in_a_row = 0;
            }
        }
    }

    pub(super) async fn clear_trouble(&self, id: PushId) -> Result<()> {
        let mut db = self.0.store.write().await?;
        db.set_push_trouble(id, None, Time(0)).await?;
        db.commit().await
    }

    async fn move_lease(&self, id: PushId, old: Time, new: Time) -> Result<bool> {
        let mut db = self.0.store.write().await?;
        let is_ours = db.move_push_lease(id, old, new).await?;
        db.commit().await.map(|()| is_ours)
    }

    /// Ends only when the lease is lost.
    async fn keep_lease(&self, id: PushId, until: &mut Time) -> Result<()> {
        loop {
            tokio::time::sleep(HEARTBEAT).await;
            let later = self.now().plus(LEASE_SECONDS);
            if !self.move_lease(id, *until, later).await? {
                return Ok(());
            }
            *until = later;
        }
    }

    pub(crate) async fn push_changes(&self, id: PushId) -> Result<()> {
        let mut work = self.writing(&Actor::NOBODY).await?;
        let mut until = work.now.plus(LEASE_SECONDS);
        if !work.db.take_push_lease(id, work.now, until).await? {
            return Ok(());
        }
        work.commit().await?;
        let outcome = tokio::select! {
            outcome = Box::pin(self.work_off(id)) => outcome,
            lost = self.keep_lease(id, &mut until) => return lost,
        };
        let mut work = self.writing(&Actor::NOBODY).await?;
        match outcome {
            Err(Failure::Ours(error)) => return Err(error),
            Err(failure) => drop(work.note_trouble(id, failure.into()).await?),
            Ok(true) => work.db.set_push_trouble(id, None, Time(0)).await?,
            Ok(false) => {}
        }
        work.db.move_push_lease(id, until, Time(0)).await?;
        if let Some(target) = work.db.push_target(id).await? {
            work.forget_if_orphaned(&target).await?;
        }
        work.commit().await
    }
}
