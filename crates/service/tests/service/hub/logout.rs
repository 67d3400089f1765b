//! Who can end a session. The way round real services is tested in the browser.

use gramhub_model::{ErrorKind, HOUR, Result};
use gramhub_saml::{
    KeyPair, Outbound,
    logout::{self, Session},
    names::BINDING_REDIRECT,
    new_id,
};
use gramhub_service::hub::{Cookie, HubRole, LogoutStep, Step};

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
        self.service
            .receive_saml_logout(HubRole::IdentityProvider, carried(&Outbound::Redirect(url.into())), Cookie::Unknown)
            .await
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
async fn a_service_that_has_not_heard_of_an_ended_login_can_still_log_its_person_out() {
    let (world, _deaf) = super::stale_logins::with_soap_logout().await;
    let (tab, session) = world.signed_in().await;
    world.leave("alpha").await;
    world.run_errands().await;
    world.ask_to_log_out(DRIVE.entity_id, &session, Some(&KEY)).await.unwrap();
    assert!(!world.has_session(&tab).await);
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

#[tokio::test]
async fn a_logout_may_name_an_earlier_login_of_the_same_session() {
    let world = World::new().await;
    let (tab, first) = world.signed_in().await;
    assert!(world.has_session(&tab).await);
    assert_ne!(world.signed_in().await.1.name_id, first.name_id, "another session has another name");
    world.ask_to_log_out(DRIVE.entity_id, &first, Some(&KEY)).await.unwrap();
    assert!(!world.has_session(&tab).await);
}

impl World {
    /// The member is signed in to `drive`, and to `wiki`, which takes logouts by the browser.
    async fn at_two_services() -> (Self, Tab, Session) {
        let world = Self::new().await;
        let endpoint =
            format!(r#"<md:SingleLogoutService Binding="{BINDING_REDIRECT}" Location="{}"/>"#, WIKI.entity_id);
        let metadata = WIKI.metadata().replacen("<md:AssertionCons", &format!("{endpoint}<md:AssertionCons"), 1);
        let file = b"tenant = [{ id = 'wiki', metadata = 'x', consent = false }]";
        world.try_apply(file, &[("x", metadata)], false).await.unwrap();
        let (tab, session) = world.signed_in().await;
        world.come_again(&tab, WIKI, |_| {}).await.unwrap();
        (world, tab, session)
    }
}

fn goes_to_the_wiki(step: &LogoutStep) -> bool {
    matches!(step, LogoutStep::Send(Outbound::Redirect(url)) if url.starts_with(WIKI.entity_id))
}

#[tokio::test]
async fn only_the_sessions_own_browser_is_handed_its_name_at_another_service() {
    for (is_own, shown) in [(true, None), (false, None), (false, Some("another browser's"))] {
        let (world, tab, session) = World::at_two_services().await;
        let step = world.ask_to_log_out(DRIVE.entity_id, &session, Some(&KEY)).await.unwrap();
        let LogoutStep::Send(Outbound::Redirect(back)) = step else { panic!("{step:?}") };
        let id = back.strip_prefix("https://hub.example/logout/continue?id=").unwrap();
        let step =
            world.service.continue_logout(id, if is_own { tab.session.as_deref() } else { shown }).await.unwrap();
        assert_eq!(goes_to_the_wiki(&step), is_own);
        assert!(is_own || matches!(step, LogoutStep::Done { everywhere: false }));
        assert!(!world.has_session(&tab).await);
        refused(ErrorKind::Invalid, world.service.continue_logout(id, tab.session.as_deref()).await);
    }
}

#[tokio::test]
async fn a_logout_after_the_session_has_expired_tells_the_services_or_says_that_it_cannot() {
    let (world, tab, _) = World::at_two_services().await;
    world.pass(8 * HOUR);
    assert!(goes_to_the_wiki(&world.service.log_out(tab.session.as_deref()).await.unwrap()));
    assert!(matches!(world.service.log_out(Some("forgotten")).await, Ok(LogoutStep::Done { everywhere: false })));
}
