//! How far each of a VO's services has been told.

use std::time::Duration;

use gramhub_model::{
    Hearing, PushView, Result, ServiceStatus, Slug, SyncState, Text, VoServices, text, views::Managed,
};
use gramhub_store::{PushTarget, Tenant, push_channel};

use crate::{
    Actor, Service,
    hub::back_channel::{channel, hearing, refusal_mark},
    work::Work,
};

const LOOKS: u32 = 20;
const BETWEEN_LOOKS: Duration = Duration::from_millis(150);

fn state(is_failing: bool, is_behind: bool) -> Option<SyncState> {
    Some(match (is_failing, is_behind) {
        (true, _) => SyncState::Failing,
        (_, true) => SyncState::Behind,
        _ => SyncState::InSync,
    })
}

impl Work<'_> {
    /// With `removals_only`, it is behind only in what takes access away.
    pub async fn push_view(&mut self, target: PushTarget, removals_only: bool) -> Result<PushView> {
        // In the order in which a change moves on, so that it is not missed between the two.
        let (queued, counts) =
            (self.db.backlog(&push_channel(target.id)).await?.0, self.db.count_push_items(target.id).await?);
        let refused = counts.refused;
        let refusals = (refused > 0).then(|| {
            text!(
                "Accounts or groups that it does not take: {refused}.",
                "서비스가 받아들이지 않는 계정·그룹이 {refused}개 있습니다."
            )
        });
        let (error, waiting) =
            (target.trouble.map(|it| it.why).or(refusals), if removals_only { counts.urgent } else { counts.unsent });
        Ok(PushView {
            id: target.id,
            vo: target.vo.to_string(),
            status: ServiceStatus {
                name: target.url,
                hearing: Hearing::Push,
                state: state(error.is_some(), queued + waiting > 0),
                error,
            },
            adopts: target.adopts,
            total: counts.total,
            unsent: counts.unsent,
            refused,
            problems: self.db.push_problems(target.id).await?,
            surveyed_at: target.surveyed_at,
        })
    }

    pub async fn tenant_status(&mut self, tenant: Tenant) -> Result<ServiceStatus> {
        let (hearing, is_in_review) = (hearing(&tenant)?, self.db.has_open_review(&tenant.id).await?);
        let (queued, error) = self.db.backlog(&channel(&tenant.id)).await?;
        let refusal = self.db.is_marked(&refusal_mark(&tenant.id), self.now).await?.then(|| {
            text!(
                "It has just refused a logout. That session may have ended before, or may live on.",
                "방금 로그아웃을 거부했습니다. 이미 끝난 세션이거나 아직 남아 있을 수 있습니다."
            )
        });
        let error = error.map(|kept| serde_json::from_str(&kept).unwrap_or_else(|_| Text::same(&kept))).or(refusal);
        let state = state(error.is_some(), is_in_review || queued > 0).filter(|_| hearing != Hearing::NextLogin);
        Ok(ServiceStatus { name: tenant.name, hearing, state, error })
    }

    async fn services_of(&mut self, vo: &Slug, removals_only: bool) -> Result<VoServices> {
        let (mut pushes, mut others) = (Vec::new(), Vec::new());
        for target in self.db.push_targets(Some(vo)).await? {
            pushes.push(self.push_view(target, removals_only).await?);
        }
        for tenant in self.db.tenants_of_vo(vo).await?.into_iter().filter(|tenant| tenant.approved) {
            others.push(self.tenant_status(tenant).await?);
        }
        let asking = |name| ServiceStatus { name, hearing: Hearing::NextQuery, state: None, error: None };
        others.extend(self.db.query_services_of(vo).await?.into_iter().map(asking));
        Ok(VoServices { pushes, others })
    }
}

impl Service {
    pub async fn vo_services(&self, actor: &Actor, vo: &str) -> Result<Managed<VoServices>> {
        let mut work = self.reading(actor).await?;
        let remit = work.administer(vo).await?;
        Ok(remit.frame(work.services_of(&remit.vo.id, false).await?))
    }

    /// For whoever has just removed someone. It waits a few seconds for the services that are being told.
    pub async fn services_told(&self, actor: &Actor, vo: &str, group: &str) -> Result<Vec<ServiceStatus>> {
        let (vo, mut looks) = (self.reading(actor).await?.manage(vo, group).await?.vo.id.clone(), 0);
        loop {
            let VoServices { pushes, others } = self.reading(actor).await?.services_of(&vo, true).await?;
            // A service's own words may be about someone in another admin's group.
            let all =
                pushes.into_iter().map(|push| push.status).chain(others).map(|it| ServiceStatus { error: None, ..it });
            let all: Vec<_> = all.collect();
            looks += 1;
            if looks == LOOKS || all.iter().all(|it| it.state != Some(SyncState::Behind)) {
                return Ok(all);
            }
            tokio::time::sleep(BETWEEN_LOOKS).await;
        }
    }
}
