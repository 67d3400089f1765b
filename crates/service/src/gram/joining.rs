//! A person's own say in their memberships: agreeing, confirming and leaving.

use gramhub_model::{
    Action, Result, Vo, refuse,
    views::{Agreement, Offer},
};
use gramhub_store::{Person, VoMember};

use super::{access::Place, overview::policy_for};
use crate::{Actor, Service, record::Entry, work::Work};

impl Work<'_> {
    pub async fn offer(&mut self, place: &Place, person: &Person) -> Result<Offer> {
        let seats = self.seats(&place.vo, person.id).await?;
        Ok(Offer {
            place: place.name(),
            description: place.group.as_ref().map_or(&place.vo.description, |group| &group.description).clone(),
            service_url: place.vo.service_url.clone(),
            policy: policy_for(&place.vo, &seats),
            leaves: seats.displaced(place).cloned(),
            already_in: seats.is_in(place.group_id()),
        })
    }

    /// The person must have agreed to the offer as it stands now. Gives the policy version that they accepted.
    pub async fn check_agreement(&mut self, place: &Place, person: &Person, agreement: &Agreement) -> Result<i64> {
        let offer = self.offer(place, person).await?;
        if offer.policy.is_some_and(|policy| !policy.accepted && agreement.policy_version != Some(policy.version)) {
            refuse!(
                Conflict,
                "Read and accept the current use policy first. Reload the page if you do not see it.",
                "먼저 현재 이용 정책을 읽고 동의하세요. 보이지 않으면 페이지를 새로 고치세요."
            );
        }
        if let Some(group) = offer.leaves.filter(|group| agreement.leaves.as_ref() != Some(&group.namespace)) {
            let group = group.name;
            refuse!(
                Conflict,
                "Joining would take you out of “{group}”. Reload the page and confirm the move.",
                "가입하면 “{group}” 그룹에서 나가게 됩니다. 페이지를 새로 고친 뒤 이동을 확인하세요."
            );
        }
        Ok(place.vo.policy_version)
    }

    /// Signing in to one of a VO's services confirms a membership that an admin made.
    pub async fn confirm_by_login(&mut self, vo: &Vo, person: &Person) -> Result<()> {
        if self.db.vo_member(&vo.id, person.id).await?.is_none_or(|member| member.confirmed) {
            return Ok(());
        }
        // Under the VO's lock, so that saving cannot undo a removal.
        self.db.vo_to_change(&vo.id).await?;
        self.confirm(vo, person, None, "by a login").await
    }

    /// Lets the member's profile reach the VO. `policy_version` is the one that they accept with it.
    pub async fn confirm(&mut self, vo: &Vo, person: &Person, policy_version: Option<i64>, way: &str) -> Result<()> {
        let Some(old) = self.db.vo_member(&vo.id, person.id).await? else { return Ok(()) };
        let entry = |action| Entry::new(action).by(&person.eppn).vo(&vo.id).about(person);
        let new =
            VoMember { confirmed: true, policy_version: policy_version.unwrap_or(old.policy_version), ..old.clone() };
        if !old.confirmed {
            self.record(entry(Action::MemberConfirmed).detail(way)).await?;
        }
        if new.policy_version != old.policy_version {
            self.record(entry(Action::PolicyAccepted).detail(&format!("version {}", new.policy_version))).await?;
        }
        if new == old { Ok(()) } else { self.db.save_vo_member(&vo.id, person, &new, self.now).await }
    }
}

impl Service {
    /// What asking to join this place would mean.
    pub async fn offer(&self, actor: &Actor, vo: &str, group: &str) -> Result<Offer> {
        let mut work = self.reading(actor).await?;
        let me = work.me()?;
        let place = work.visible(vo).await?.at(group)?;
        work.offer(&place, &me).await
    }

    /// Confirms a membership that an admin made, and accepts the use policy as it is now.
    pub async fn confirm_membership(&self, actor: &Actor, vo: &str, agreement: &Agreement) -> Result<()> {
        let mut work = self.writing(actor).await?;
        let me = work.me()?;
        let place = work.visible(vo).await?;
        work.member_named(&place, &me.eppn).await?;
        let version = work.check_agreement(&place, &me, agreement).await?;
        work.confirm(&place.vo, &me, Some(version), "in the pages").await?;
        work.commit().await
    }

    pub async fn leave(&self, actor: &Actor, vo: &str, group: &str) -> Result<()> {
        let mut work = self.writing(actor).await?;
        let me = work.me()?;
        let place = work.visible(vo).await?.at(group)?;
        work.member_named(&place, &me.eppn).await?;
        work.dismiss(&place, &me, "left").await?;
        work.commit().await
    }
}
