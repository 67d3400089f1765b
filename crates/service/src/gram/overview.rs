//! What a researcher sees of VOs.

use gramhub_model::{
    DAY, Group, Result, Role, Vo,
    views::{GroupView, Home, Listing, Policy, Standing, VoSummary, VoView},
};
use gramhub_store::Person;

use super::{access::Place, membership::Seats};
use crate::{Actor, Service, work::Work};

const DECLINED_SHOWN_SECONDS: i64 = 14 * DAY;

pub(crate) fn policy_for(vo: &Vo, seats: &Seats) -> Option<Policy> {
    let accepted =
        seats.is_in(None) && seats.member.as_ref().is_some_and(|member| member.policy_version >= vo.policy_version);
    (!vo.policy.is_empty()).then(|| Policy { text: vo.policy.clone(), version: vo.policy_version, accepted })
}

impl Work<'_> {
    pub async fn vo_view(&mut self, vo: Vo, me: &Person) -> Result<VoView> {
        let place = Place { groups: self.db.groups(&vo.id).await?, vo, group: None };
        let seats = self.seats(&place.vo, me.id).await?;
        let manages = self.runs(&place.vo, me).await?;
        let requests = self.db.open_requests_by(me.id).await?;
        let standing = |group| {
            let open = requests
                .iter()
                .find(|(_, request)| request.vo.as_ref() == Some(&place.vo.id) && request.group == group);
            Standing { seat: seats.at(group), open_request: open.map(|(id, _)| *id) }
        };
        let group_view = |group: &Group| GroupView {
            group: group.clone(),
            depth: place.depth_of(group),
            is_default: place.vo.default_group == Some(group.id),
            manages: manages || seats.live_groups().any(|seat| seat.group == group.id && seat.role == Role::Admin),
            standing: standing(Some(group.id)),
        };
        let (groups, standing) = (place.groups.iter().map(group_view).collect(), standing(None));
        let policy = policy_for(&place.vo, &seats);
        let confirmed = seats.member.is_some_and(|member| member.confirmed);
        let Vo { id, name, description, listed, disjoint, service_url, .. } = place.vo;
        Ok(VoView {
            id,
            name,
            description,
            listed,
            disjoint,
            service_url,
            policy,
            manages,
            standing,
            confirmed,
            groups,
        })
    }
}

impl Service {
    pub async fn home(&self, actor: &Actor) -> Result<Home> {
        let mut work = self.reading(actor).await?;
        let me = work.me()?;
        let mut vos = Vec::new();
        for vo in work.db.vos_of(me.id).await? {
            let mut view = work.vo_view(vo, &me).await?;
            view.groups.retain(|group| group.standing.seat.is_some());
            vos.push(view);
        }
        let requests = work.db.requests_by(me.id, work.now.plus(-DECLINED_SHOWN_SECONDS)).await?;
        Ok(Home { vos, requests, invitations: work.db.invitations_for(me.id, work.now).await? })
    }

    /// The VOs that the actor may know of: for an operator, all.
    pub async fn directory(&self, actor: &Actor, search: &str, page: u32) -> Result<Listing<VoSummary>> {
        let mut work = self.reading(actor).await?;
        if work.who.is_operator() {
            return work.db.all_vos(search, page).await;
        }
        let me = work.me()?;
        work.db.vos_known_to(me.id, search, page).await
    }

    pub async fn vo(&self, actor: &Actor, vo: &str) -> Result<VoView> {
        let mut work = self.reading(actor).await?;
        let me = work.me()?;
        let place = work.visible(vo).await?;
        work.vo_view(place.vo, &me).await
    }
}
