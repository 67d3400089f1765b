//! What a change means for services. Every change is recorded, so hanging this on the record misses none.

use gramhub_model::{Action::*, Result};
use gramhub_store::{Concerning, Logins};

use crate::{push::Change, record::Entry, work::Work};

impl Work<'_> {
    /// Queues the pushes, and the reviews of logins, that follow from a change, in its own transaction.
    pub async fn pass_on(&mut self, entry: &Entry) -> Result<()> {
        let (push, logins) = match (entry.action, &entry.vo, &entry.person) {
            (
                MemberAdded | MemberChanged | MemberRemoved | MemberConfirmed | MemberExpired | ValueSet,
                Some(vo),
                Some((id, eppn)),
            ) => (Some((Concerning::Vo(vo), Change::Person(eppn.to_string()))), Some(Logins::OfMember(*id, vo))),
            (
                AccountCreated | ProfileChanged | ValueSet | Suspended | Reinstated | IdentityUnlinked | AccountDeleted,
                None,
                Some((id, eppn)),
            ) => (Some((Concerning::Person(eppn), Change::Person(eppn.to_string()))), Some(Logins::OfPerson(*id))),
            (GroupCreated | GroupDeleted, Some(vo), _) => (Some((Concerning::Vo(vo), Change::Groups)), None),
            // A script may make values from a group's name.
            (GroupChanged | VoChanged | VoDeleted | ValueSet, Some(vo), _) => {
                (Some((Concerning::Vo(vo), Change::Everyone)), Some(Logins::OfVo(vo)))
            }
            (AttributeSaved, ..) => (Some((Concerning::All, Change::Everyone)), Some(Logins::All)),
            (SecondFactorRemoved | PasswordSet, _, Some((id, _))) => (None, Some(Logins::OfPerson(*id))),
            (TokenRevoked, Some(vo), _) => (None, Some(Logins::OfVo(vo))),
            (TenantSaved, ..) => (None, entry.tenant.as_ref().map(Logins::ToTenant)),
            (ProviderRemoved | FeedRemoved, ..) => (None, Some(Logins::All)),
            _ => return Ok(()),
        };
        if let Some((concerning, change)) = push {
            self.queue_push(concerning, &change).await?;
        }
        match logins {
            Some(logins) => self.db.ask_for_review(logins, self.now).await,
            None => Ok(()),
        }
    }
}
