//! One node at a time works a target's changes off, and backs off when the service fails.

use std::time::Duration;

use gramhub_model::{Action, DAY, Error, MINUTE, Notice, PushId, Result, Time, Trouble, text};
use gramhub_store::{PushTarget, push_channel};

use super::{LASTING_SECONDS, client::Failure};
use crate::{Actor, Service, record::Entry, work::Work};

/// Short, so that another node, or this one restarted, soon takes over.
const LEASE_SECONDS: i64 = 10;
const HEARTBEAT: Duration = Duration::from_secs(3);
const BETWEEN_SURVEYS_SECONDS: i64 = 10;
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
        if self.db.vo(&target.vo).await?.is_some() {
            return Ok(());
        }
        let channel = push_channel(target.id);
        let left = self.db.backlog(&channel).await?.0 + self.db.count_push_items(target.id).await?.unsent;
        let orphaned_at = format!("{channel} orphaned at");
        let since = self.db.fact(&orphaned_at).await?.and_then(|it| it.parse().ok()).map_or(self.now, Time);
        if left > 0 && self.now < since.plus(GIVE_UP_ON_A_DELETED_VO_SECONDS) {
            return self.db.set_fact(&orphaned_at, &since.0.to_string()).await;
        }
        self.db.forget_fact(&orphaned_at).await?;
        self.db.delete_push_target(target.id).await?;
        let detail = if left > 0 { "given up, with removals that never arrived" } else { "" };
        self.record(Entry::new(Action::PushRemoved).by("hub").vo(&target.vo).object(&target.url).detail(detail)).await
    }
}

impl Service {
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
        let mut is_suspect = false;
        let outcome = tokio::select! {
            outcome = Box::pin(self.work_off(id, &mut is_suspect)) => outcome,
            lost = self.keep_lease(id, &mut until) => return lost,
        };
        let mut work = self.writing(&Actor::NOBODY).await?;
        match outcome {
            Err(Failure::Ours(error)) => return Err(error),
            Err(failure) => drop(work.note_trouble(id, failure.into()).await?),
            Ok(()) => {}
        }
        work.db.move_push_lease(id, until, Time(0)).await?;
        if let Some(target) = work.db.push_target(id).await? {
            if is_suspect {
                work.db
                    .ask_for_survey(id, target.surveyed_at.map_or(work.now, |last| last.plus(BETWEEN_SURVEYS_SECONDS)))
                    .await?;
            }
            work.forget_if_orphaned(&target).await?;
        }
        work.commit().await
    }
}
