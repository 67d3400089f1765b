use gramhub_model::{
    Result,
    views::{Listing, Managed, Member, Members},
};
use gramhub_store::{ListedMember, MemberFilter};

use super::{
    access::Remit,
    membership::{group_seat, vo_seat},
};
use crate::{Actor, Service, work::Work};

impl Work<'_> {
    /// Adds each member's groups, as far as the actor manages them.
    pub async fn with_groups(&mut self, remit: &Remit, listed: Vec<ListedMember>) -> Result<Vec<Member>> {
        let people: Vec<_> = listed.iter().map(|member| member.person).collect();
        let mut by_person = std::collections::HashMap::<_, Vec<_>>::new();
        for (person, membership) in self.db.group_memberships_of(&remit.vo.id, &people).await? {
            by_person.entry(person).or_default().push(membership);
        }
        let view = |member: ListedMember| {
            let memberships = by_person.remove(&member.person).unwrap_or_default();
            let seat_in = |group| {
                memberships.iter().find(|it| it.group == group).map(|it| group_seat(it, member.expires_at, self.now))
            };
            let managed = remit.groups.iter().filter(|group| remit.covers(group.id));
            Member {
                groups: managed.filter_map(|group| Some((group.namespace.clone(), seat_in(group.id)?))).collect(),
                seat: remit.group_id().and_then(seat_in).unwrap_or_else(|| vo_seat(member.expires_at, self.now)),
                owes_policy: !remit.vo.policy.is_empty() && member.policy_version < remit.vo.policy_version,
                confirmed: member.confirmed,
                suspended: member.suspended,
                eppn: member.eppn,
                name: member.name,
                mail: member.mail,
            }
        };
        Ok(listed.into_iter().map(view).collect())
    }
}

impl Service {
    /// Expired members are listed too, so that they can be renewed.
    pub async fn members(
        &self,
        actor: &Actor,
        vo: &str,
        group: &str,
        search: &str,
        page: u32,
    ) -> Result<Managed<Members>> {
        let mut work = self.reading(actor).await?;
        let remit = work.manage(vo, group).await?;
        let filter = MemberFilter { vo: &remit.vo.id, group: remit.group_id(), search: search.trim() };
        let Listing { items, page, more } = work.db.members(filter, page).await?;
        let total = if page == 0 && !more { items.len() as i64 } else { work.db.count_members(filter).await? };
        let items = work.with_groups(&remit, items).await?;
        Ok(remit.frame(Members { total, listing: Listing { items, page, more } }))
    }
}
