//! Who can end a session. The way round real services is tested in the browser.

use gramhub_model::{ErrorKind, Result};
use gramhub_saml::{
    KeyPair, Outbound,
    logout::{self, Session},
    new_id,
};
use gramhub_service::hub::{HubRole, LogoutStep, Step};

use super::{WIKI, member};
use crate::support::{
    DRIVE, World,
    logins::Tab,
    peers::{KEY, UNKNOWN_KEY, carried},
    refused,
};

impl World {
    async fn signed_in(&self) -> (Tab, Session) {
        let (tab, step) = self.reach(&member()).await;
        let assertion = self.assertion(DRIVE, &tab, &step.unwrap()).await.unwrap();
        let (name_id, index) = (assertion.name_id.unwrap(), assertion.session_index);
        (tab, Session { name_id, name_qualifier: None, sp_name_qualifier: None, index })
    }

    /// With no key, the signature is cut off the URL.
    async fn ask_to_log_out(&self, issuer: &str, session: &Session, key: Option<&KeyPair>) -> Result<LogoutStep> {
        let (hub, now) = (self.hub_as_idp().await.into(), self.clock.now().utc());
        let Ok(Outbound::Redirect(url)) =
            logout::request(&new_id().unwrap(), issuer, session, &hub, key.unwrap_or(&KEY), now)
        else {
            panic!()
        };
        let url = if key.is_some() { &url } else { url.split("&SigAlg").next().unwrap() };
        self.service.receive_saml_logout(HubRole::IdentityProvider, carried(&Outbound::Redirect(url.into()))).await
    }

    async fn has_session(&self, tab: &Tab) -> bool {
        matches!(self.come_again(tab, DRIVE, |_| {}).await.unwrap().begun.step, Step::Send(_))
    }
}

#[tokio::test]
async fn a_logout_ends_the_session_and_the_logins_that_rest_on_it_and_says_who_was_not_told() {
    let world = World::new().await;
    world.add_wiki("").await;
    let (tab, session) = world.signed_in().await;
    let waiting = world.come_again(&tab, WIKI, |_| {}).await.unwrap();
    let step = world.ask_to_log_out(DRIVE.entity_id, &session, Some(&KEY)).await.unwrap();
    assert!(matches!(step, LogoutStep::Done { everywhere: false }), "the home has no logout endpoint");
    assert!(!world.has_session(&tab).await);
    refused(ErrorKind::Invalid, world.service.show_login(waiting.browser(), "").await);
}

#[tokio::test]
async fn nobody_ends_a_session_that_they_cannot_prove_to_be_theirs() {
    let world = World::new().await;
    world.add_wiki("").await;
    let (tab, session) = world.signed_in().await;
    let (unnamed, guessed) =
        (Session { index: None, ..session.clone() }, Session { index: Some("_guess".into()), ..session.clone() });
    refused(ErrorKind::Invalid, world.ask_to_log_out(DRIVE.entity_id, &session, Some(&UNKNOWN_KEY)).await);
    refused(ErrorKind::Invalid, world.ask_to_log_out(DRIVE.entity_id, &unnamed, None).await);
    refused(ErrorKind::Forbidden, world.ask_to_log_out("https://stranger.example/", &session, Some(&KEY)).await);
    world.ask_to_log_out(DRIVE.entity_id, &guessed, None).await.unwrap();
    world.ask_to_log_out(WIKI.entity_id, &session, Some(&KEY)).await.unwrap();
    assert!(world.has_session(&tab).await);

    let (tab, session) = world.signed_in().await;
    world.ask_to_log_out(DRIVE.entity_id, &session, None).await.unwrap();
    assert!(!world.has_session(&tab).await);
}
