//! The rules of joining and leaving. Every way in and out goes through here.

use gramhub_model::{
    Action, DAY, Group, GroupId, PersonId, RequestKind, RequestState, Result, Role, Time, Vo, Word,
    views::{Effect, Seat},
};
use gramhub_store::{GroupMember, Memberships, Person, VoMember};

use super::access::Place;
use crate::work::Work;

/// A person's memberships in one VO, as of now.
pub(crate) struct Seats {
    pub member: Option<VoMember>,
    groups: Vec<GroupMember>,
    now: Time,
}

/// A group membership ends when it expires, or when the VO membership does.
pub(crate) fn group_seat(member: &GroupMember, vo_expiry: Option<Time>, now: Time) -> Seat {
    let expired = !now.is_before(member.expires_at) || !now.is_before(vo_expiry);
    Seat { role: member.role, expires_at: member.expires_at, expired }
}

pub(crate) fn vo_seat(expires_at: Option<Time>, now: Time) -> Seat {
    Seat { role: Role::Member, expires_at, expired: !now.is_before(expires_at) }
}

impl Seats {
    pub fn new(Memberships { member, groups }: Memberships, now: Time) -> Self {
        Self { member, groups, now }
    }

    /// In a group, or with `None`, in the VO.
    pub fn at(&self, group: Option<GroupId>) -> Option<Seat> {
        let vo_expiry = self.member.as_ref()?.expires_at;
        match group {
            None => Some(vo_seat(vo_expiry, self.now)),
            Some(id) => {
                self.groups.iter().find(|seat| seat.group == id).map(|seat| group_seat(seat, vo_expiry, self.now))
            }
        }
    }

    pub fn is_in(&self, group: Option<GroupId>) -> bool {
        self.at(group).is_some_and(|seat| !seat.expired)
    }

    pub fn live_groups(&self) -> impl Iterator<Item = &GroupMember> {
        self.groups.iter().filter(|seat| self.is_in(Some(seat.group)))
    }

    /// The group that joining this place would take the person out of.
    pub fn displaced<'a>(&self, place: &'a Place) -> Option<&'a Group> {
        let target = place.group_id().filter(|_| place.vo.disjoint)?;
        place.group_with(self.live_groups().find(|seat| seat.group != target)?.group)
    }
}

#[derive(Default)]
pub(crate) struct Admission<'a> {
    /// For the record.
    pub way: &'a str,
    /// None keeps the role of someone who is in the group.
    pub role: Option<Role>,
    /// None keeps the expiry of someone who is in; a newcomer to the VO gets its term.
    pub expires_at: Option<Time>,
    /// Set when the person chose to join: the version of the use policy that they accepted.
    pub agreed_to: Option<i64>,
    pub typed_name: Option<&'a str>,
    pub typed_mail: Option<&'a str>,
}

impl Work<'_> {
    pub async fn seats(&mut self, vo: &Vo, person: PersonId) -> Result<Seats> {
        Ok(Seats::new(self.db.memberships(&vo.id, person).await?, self.now))
    }

    pub fn days_after(&self, start: Time, days: i64) -> Time {
        let zone = self.config().zone;
        zone.end_of(zone.date(start.plus(days * DAY)))
    }

    /// Puts the person in the place, and so in its VO. The caller has checked that a move is wanted.
    pub async fn admit(&mut self, place: &Place, person: &Person, admission: &Admission<'_>) -> Result<Effect> {
        let mut seats = self.seats(&place.vo, person.id).await?;
        let newcomer = !seats.is_in(None);
        if newcomer && seats.member.take().is_some() {
            // Coming back is not a renewal: an open link must not revive old groups, roles or values.
            self.db.delete_vo_member(&place.vo.id, person.id).await?;
            seats.groups.clear();
            let why = "expired, and admitted anew without the old groups";
            self.record(place.entry(Action::MemberRemoved).object("").about(person).detail(why)).await?;
        }
        let mut effect = self.admit_to_vo(place, person, admission, seats.member.as_ref()).await?;
        if let Some(group) = &place.group {
            let in_group = self.admit_to_group(place, group, person, admission, &seats).await?;
            effect = if in_group == Effect::Unchanged { effect } else { in_group };
        }
        let default =
            place.vo.default_group.filter(|id| place.group_id() != Some(*id)).and_then(|id| place.group_with(id));
        if let Some(default) = default.filter(|_| newcomer && (place.group.is_none() || !place.vo.disjoint)) {
            let admission = Admission { way: "default group", ..Admission::default() };
            self.admit_to_group(place, default, person, &admission, &seats).await?;
        }
        Ok(effect)
    }

    async fn admit_to_vo(
        &mut self,
        place: &Place,
        person: &Person,
        admission: &Admission<'_>,
        old: Option<&VoMember>,
    ) -> Result<Effect> {
        let mut member = old.cloned().unwrap_or_else(|| VoMember {
            confirmed: false,
            policy_version: 0,
            typed_name: String::new(),
            typed_mail: String::new(),
            expires_at: place.vo.term_days.map(|days| self.days_after(self.now, days)),
        });
        if let Some(version) = admission.agreed_to {
            (member.confirmed, member.policy_version) = (true, version.max(member.policy_version));
        }
        if !member.confirmed {
            member.typed_name = admission.typed_name.map_or(member.typed_name, str::to_owned);
            member.typed_mail = admission.typed_mail.map_or(member.typed_mail, str::to_owned);
        }
        if place.group.is_none() {
            member.expires_at = admission.expires_at.or(member.expires_at);
        }
        if old == Some(&member) {
            return Ok(Effect::Unchanged);
        }
        self.db.save_vo_member(&place.vo.id, person, &member, self.now).await?;
        let (action, effect) = match old {
            Some(_) => (Action::MemberChanged, Effect::Changed),
            None => (Action::MemberAdded, Effect::Added),
        };
        if old.is_none() {
            self.settle_ways_in(place, None, person).await?;
        }
        self.record(place.entry(action).object("").about(person).detail(admission.way)).await?;
        Ok(effect)
    }

    async fn admit_to_group(
        &mut self,
        place: &Place,
        group: &Group,
        person: &Person,
        admission: &Admission<'_>,
        seats: &Seats,
    ) -> Result<Effect> {
        let old = seats.live_groups().find(|seat| seat.group == group.id);
        let member = GroupMember {
            group: group.id,
            role: admission.role.or(old.map(|old| old.role)).unwrap_or_default(),
            expires_at: admission.expires_at.or(old.and_then(|old| old.expires_at)),
        };
        if old == Some(&member) {
            return Ok(Effect::Unchanged);
        }
        let mut effect = if old.is_some() { Effect::Changed } else { Effect::Added };
        // Expired ones go too, or a later renewal would put the person in two groups.
        for other in seats.groups.iter().filter(|other| place.vo.disjoint && other.group != group.id) {
            effect = if seats.is_in(Some(other.group)) { Effect::Moved } else { effect };
            self.dismiss(&place.clone().at_id(Some(other.group))?, person, "moved to another group").await?;
        }
        self.db.save_group_member(&place.vo.id, person.id, &member, self.now).await?;
        if old.is_none() {
            self.settle_ways_in(place, Some(group.id), person).await?;
            // Approving one of them later would be a move that no page has announced.
            if place.vo.disjoint && place.vo.default_group != Some(group.id) {
                self.close_requests(place, person, |kind, other| kind == RequestKind::Join && other.is_some()).await?;
            }
        }
        let action = if old.is_some() { Action::MemberChanged } else { Action::MemberAdded };
        let detail =
            format!("{}; role {}; {}", admission.way, member.role.word(), self.describe_expiry(member.expires_at));
        self.record(place.entry(action).object(&group.namespace).about(person).detail(&detail)).await?;
        Ok(effect)
    }

    /// Takes the person out of the place. Leaving the VO leaves all its groups. False when they were not in it.
    pub async fn dismiss(&mut self, place: &Place, person: &Person, why: &str) -> Result<bool> {
        let seats = self.seats(&place.vo, person.id).await?;
        if seats.at(place.group_id()).is_none() {
            return Ok(false);
        }
        match place.group_id() {
            Some(group) => self.db.delete_group_member(group, person.id).await?,
            None => self.db.delete_vo_member(&place.vo.id, person.id).await?,
        }
        // Nothing that was pending may let them straight back in.
        let left = place.group_id();
        self.close_requests(place, person, |_, group| left.is_none() || group == left).await?;
        if left.is_none() {
            self.db.delete_invitations_in(&place.vo.id, person.id).await?;
            // Each group's admins read only their own part of the record.
            for seat in &seats.groups {
                self.record(place.entry_at(Some(seat.group), Action::MemberRemoved).about(person).detail(why)).await?;
            }
        }
        self.record(place.entry(Action::MemberRemoved).about(person).detail(why)).await?;
        Ok(true)
    }

    /// Changes when a membership ends, also one that has ended. False when there is none.
    pub async fn set_expiry(&mut self, place: &Place, person: &Person, expires_at: Option<Time>) -> Result<bool> {
        let seats = self.seats(&place.vo, person.id).await?;
        let (Some(seat), Some(member)) = (seats.at(place.group_id()), seats.member) else { return Ok(false) };
        let (vo, changed) = (&place.vo.id, place.group_id());
        match changed {
            Some(group) => {
                self.db
                    .save_group_member(vo, person.id, &GroupMember { group, role: seat.role, expires_at }, self.now)
                    .await?
            }
            None => self.db.save_vo_member(vo, person, &VoMember { expires_at, ..member }, self.now).await?,
        }
        self.close_requests(place, person, |kind, group| kind == RequestKind::Renew && group == changed).await?;
        self.record(place.entry(Action::MemberChanged).about(person).detail(&self.describe_expiry(expires_at))).await?;
        Ok(true)
    }

    fn describe_expiry(&self, expires_at: Option<Time>) -> String {
        expires_at.map_or_else(|| "no expiry".to_owned(), |end| format!("until {}", self.config().zone.last_day(end)))
    }

    /// Once a person is in, their requests for the place and invitations to it have no purpose.
    async fn settle_ways_in(&mut self, place: &Place, joined: Option<GroupId>, person: &Person) -> Result<()> {
        self.db.delete_invitations_to(&place.vo.id, joined, None, Some(person.id)).await?;
        self.close_requests(place, person, |_, group| group == joined).await
    }

    async fn close_requests(
        &mut self,
        place: &Place,
        person: &Person,
        matches: impl Fn(RequestKind, Option<GroupId>) -> bool,
    ) -> Result<()> {
        for (id, request) in self.db.open_requests_by(person.id).await? {
            if request.vo.as_ref() == Some(&place.vo.id)
                && matches(request.kind, request.group)
                && self.db.settle_request(id, RequestState::Closed, "", self.now).await?
            {
                let entry = place.entry_at(request.group, Action::RequestClosed);
                self.record(entry.about(person).detail(request.kind.word())).await?;
            }
        }
        Ok(())
    }
}
