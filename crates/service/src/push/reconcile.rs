//! Finding what has drifted at a service. It only reads there; repairs go through the outbox like any change.

use std::collections::HashMap;

use gramhub_model::{Action, DAY, Difference, HOUR, PushId, PushKind, Result, Text, text};
use gramhub_store::{Concerning, PushItem};
use serde_json::Value;

use super::{
    Change,
    client::{Failure, Scim, Sent},
    fields::{differing, gives_too_much, listed},
};
use crate::{Actor, Service, record::Entry, secrets::hash};

pub(super) const EVERY_SECONDS: i64 = HOUR;
/// A larger one is asked for again in its turn, so that a service cannot fill the memory.
const KEPT_ACCOUNT_BYTES: usize = 8 << 10;

impl Scim<'_> {
    /// `in_list` is the resource as a list gave it. One that no list gave is asked for.
    async fn drift(&self, item: &PushItem, in_list: Option<Value>) -> Sent<Option<Text>> {
        if item.problem.is_some() {
            return Ok(item.problem.clone());
        }
        if item.urgency != PushItem::SENT {
            return Ok(Some(text!("A change waits to be sent.", "변경 사항이 전송을 기다립니다.")));
        }
        let resource = match in_list.filter(|resource| self.is_ours(item, resource)) {
            None => self.current(item).await?,
            found => found,
        };
        let (Some(resource), Some(remote)) = (resource, &item.remote) else {
            let is_wanted = item.wanted.as_ref().is_some_and(|fields| fields["active"] != false);
            return Ok(
                is_wanted.then(|| text!("It is missing, and would be made again.", "서비스에 없어 다시 만듭니다."))
            );
        };
        let fields = self.target_state(item, remote).await?;
        let mut names = differing(&fields, &resource);
        names.retain(|name| !remote.unkept.contains(name) || gives_too_much(&fields, &resource));
        let (wanted, there) = (listed(&fields["members"]), listed(&resource["members"]));
        let (added, removed, list) =
            (wanted.difference(&there).count(), there.difference(&wanted).count(), names.join(", "));
        Ok(match (names.is_empty(), added + removed) {
            (true, _) => None,
            (_, 0) => Some(text!("These would be put right: {list}.", "다음 항목을 바로잡습니다: {list}.")),
            _ => Some(text!(
                "These would be put right: {list} ({added} added, {removed} removed).",
                "다음 항목을 바로잡습니다: {list}({added}명 추가, {removed}명 제외)."
            )),
        })
    }

    /// `with_unsent` also lists what is on its way already.
    pub async fn survey(&self, with_unsent: bool) -> Sent<Vec<Difference>> {
        let mut differences = Vec::new();
        for kind in [PushKind::User, PushKind::Group] {
            let items = self.service.0.store.read().await?.push_items(self.target.id, kind).await?;
            let mut found: HashMap<_, _> =
                items.iter().flat_map(|it| &it.remote).map(|remote| (remote.id.clone(), None)).collect();
            // A list may leave a group's members out, so groups are asked for one by one.
            if kind == PushKind::User {
                let keep = |resource: Value| {
                    if let Some(slot) = resource["id"].as_str().and_then(|id| found.get_mut(id)) {
                        *slot = Some(resource).filter(|it| it.to_string().len() <= KEPT_ACCOUNT_BYTES);
                    }
                };
                self.each(kind, None, keep).await?;
            }
            for item in items.into_iter().filter(|item| with_unsent || item.urgency == PushItem::SENT) {
                let in_list = item.remote.as_ref().and_then(|remote| found.remove(&remote.id)).flatten();
                differences.extend(self.drift(&item, in_list).await?.map(|what| Difference {
                    kind,
                    name: item.name,
                    what,
                }));
            }
        }
        Ok(differences)
    }
}

impl Service {
    pub(crate) async fn reconcile(&self, id: PushId) -> Result<()> {
        let mut work = self.writing(&Actor::NOBODY).await?;
        let is_ours = work.db.claim_survey(id, work.now, work.now.plus(EVERY_SECONDS)).await?;
        let Some(target) = work.db.push_target(id).await?.filter(|_| is_ours) else { return Ok(()) };
        work.queue_push(Concerning::Target(id), &Change::Everyone).await?;
        work.commit().await?;
        let scim = Scim::new(self, target)?;
        let outcome = scim.survey(false).await;

        let (mut work, target) = (self.writing(&Actor::NOBODY).await?, scim.target);
        let differences = match outcome {
            Ok(differences) => differences,
            Err(Failure::Ours(error)) => return Err(error),
            Err(failure) => {
                let retry_at = work.note_trouble(id, failure.into()).await?;
                work.db.ask_for_survey(id, retry_at).await?;
                return work.commit().await;
            }
        };
        work.db.note_survey(id, work.now).await?;
        let counts = work.db.count_push_items(id).await?;
        if counts.unsent == counts.refused {
            work.db.set_push_trouble(id, None, work.now).await?;
        }
        if let Some(problem) = work.db.push_problems(id).await?.first()
            && work.db.mark_as_seen(&hash(&format!("push problems {id}")), work.now.plus(7 * DAY)).await?
        {
            work.announce_failing_push(&target.vo, &target.url, &format!("{}: {}", problem.name, problem.what.en))
                .await?;
        }
        let count = differences.len();
        for Difference { kind, name, .. } in differences {
            work.queue_push(Concerning::Target(id), &Change::Drifted(kind, name)).await?;
        }
        if count > 0 {
            work.record(
                Entry::new(Action::Reconciled)
                    .by("hub")
                    .vo(&target.vo)
                    .object(&target.url)
                    .detail(&format!("{count} to repair")),
            )
            .await?;
        }
        work.commit().await
    }
}
