//! Ending a login once the person has lost what it gave them. A review runs the login's own pipeline again.

use std::collections::BTreeSet;

use gramhub_model::{Action, AttributeKind, DAY, ErrorKind, Hearing, MINUTE, Origin, Result, Slug};
use gramhub_saml::logout::Session;
use gramhub_store::{Person, ServiceLogin, Tenant};
use serde::{Deserialize, Serialize};

use super::{
    back_channel::hearing,
    login::SignedIn,
    pipeline::{Circumstances, Passage, Standing},
};
use crate::{Actor, Service, record::Entry, work::Work};

const SEALED_AS: &str = "service login";
/// How long a service's own session lasts is not known, so this is as long as any token does.
const KEPT_SECONDS: i64 = 30 * DAY;
/// A change that commits while a login is being finished cannot see it, so each is reviewed once.
const FIRST_REVIEW_SECONDS: i64 = 30;

#[derive(Serialize, Deserialize)]
struct Given {
    signed_in: SignedIn,
    session: Session,
    /// The membership of the VO, and each value that came from a group.
    held: BTreeSet<String>,
}

enum Verdict {
    Holds,
    Stale(String),
    /// The VO cannot be asked at present.
    Unknown,
}

fn held(passage: &Passage<'_>) -> BTreeSet<String> {
    let is_groups = |name: &str| passage.catalogue.named(name).is_some_and(|it| it.kind == AttributeKind::Group);
    let values = passage.values.iter().filter(|it| it.origin == Some(Origin::Vo) && is_groups(&it.attribute));
    let member = matches!(passage.standing, Standing::Member(_)).then(|| "member".to_owned());
    values.filter_map(|it| Some(format!("{} {}", it.attribute, it.value.as_ref()?))).chain(member).collect()
}

impl Work<'_> {
    /// In the transaction that ends the login.
    pub async fn watch_login(
        &mut self,
        id: String,
        passage: &Passage<'_>,
        signed_in: &SignedIn,
        session: Session,
    ) -> Result<()> {
        if hearing(passage.tenant)? == Hearing::NextLogin {
            return Ok(());
        }
        let given = Given { signed_in: signed_in.clone(), session, held: held(passage) };
        let login = ServiceLogin {
            id,
            tenant: passage.tenant.id.clone(),
            person: signed_in.person,
            sealed_state: self.master_key().seal(SEALED_AS, &given)?,
            reviews_asked: 0,
            review_at: passage.tenant.sealed_remote_vo.is_none().then(|| self.now.plus(FIRST_REVIEW_SECONDS)),
            expires_at: self.now.plus(KEPT_SECONDS),
        };
        self.db.add_service_login(&login).await
    }

    async fn judge(&mut self, tenant: &Tenant, person: Option<&Person>, given: &mut Given) -> Result<Verdict> {
        let stale = |why: &str| Ok(Verdict::Stale(why.to_owned()));
        let Some(person) = person else { return stale("The account was deleted.") };
        let authentication = &given.signed_in.authentication;
        let circumstances = Circumstances {
            issuer: authentication.issuer.as_deref(),
            mfa_demanded: false,
            has_mfa: authentication.mfa,
            scopes: None,
        };
        let passage = self.run_pipeline(tenant, person, circumstances).await?;
        match &passage.refusal {
            Some(error) if error.kind == ErrorKind::Forbidden => stale(&error.message.en),
            _ if !given.signed_in.still_suffices(person, tenant) => stale("The sign-in no longer suffices."),
            Some(_) if tenant.vo.is_some() && self.linked_vo(tenant).await?.is_none() => {
                stale("The link to the VO is broken.")
            }
            Some(_) => Ok(Verdict::Unknown),
            None if !given.held.is_subset(&held(&passage)) => stale("The person lost a group, or the VO."),
            None => {
                // A refresh may hand out what was gained since.
                given.held = held(&passage);
                Ok(Verdict::Holds)
            }
        }
    }

    async fn review(mut self, mut login: ServiceLogin) -> Result<()> {
        let Some(tenant) = self.db.tenant(&login.tenant).await? else { return Ok(()) };
        let (person, mut given) =
            (self.db.person(login.person).await?, self.master_key().open(SEALED_AS, &login.sealed_state)?);
        let verdict = if tenant.settings.end_stale_logins {
            self.judge(&tenant, person.as_ref(), &mut given).await?
        } else {
            Verdict::Holds
        };
        self.start_writing().await?;
        let Verdict::Stale(why) = verdict else {
            login.sealed_state = self.master_key().seal(SEALED_AS, &given)?;
            login.review_at = matches!(verdict, Verdict::Unknown).then(|| self.now.plus(5 * MINUTE));
            self.db.finish_review(&login).await?;
            return self.commit().await;
        };
        if !self.db.delete_service_login(&login.id).await? {
            return Ok(());
        }
        self.db.delete_grant(&login.id).await?;
        self.end_peer(&given.signed_in, &tenant.id, &given.session).await?;
        self.queue_logout(&tenant, given.session).await?;
        // A VO's record must not name someone who was never its member.
        let vo = tenant.vo.clone().filter(|_| !given.held.is_empty());
        let entry = Entry {
            vo,
            ..Entry::new(Action::LoginEnded).by("hub").tenant(&tenant.id).object(&tenant.name).detail(&why)
        };
        self.commit_with(person.iter().fold(entry, Entry::about)).await
    }
}

impl SignedIn {
    /// For what came from this sign-in and lives on, such as a token.
    pub fn still_suffices(&self, person: &Person, tenant: &Tenant) -> bool {
        person.session_epoch == self.epoch && (self.authentication.mfa || !tenant.settings.mfa)
    }
}

impl Service {
    pub(crate) async fn review_logins(&self, tenant: &Slug) -> Result<()> {
        loop {
            let due = self.0.store.read().await?.logins_to_review(tenant, self.now()).await?;
            if due.is_empty() {
                return Ok(());
            }
            // A transaction each, which can never deadlock with a change of many.
            for login in due {
                self.reading(&Actor::NOBODY).await?.review(login).await?;
            }
        }
    }
}
