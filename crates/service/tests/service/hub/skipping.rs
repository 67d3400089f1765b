//! No module can be skipped: by answering a later one, by another tenant's session, or from another browser.

use gramhub_model::ErrorKind;
use gramhub_service::hub::{Answer, Browser, Question, Step};

use super::{WIKI, member};
use crate::support::{Account, DRIVE, World, logins::Tab, peers::Home, refused};

fn digest(step: Step) -> String {
    let Step::Ask(Question::Consent(question), None) = step else { panic!("not asked to consent: {step:?}") };
    question.digest
}

fn every_answer(digest: &str) -> [Answer<'_>; 4] {
    let join = Answer::Join { agreement: Default::default(), message: "" };
    [Answer::Consent { digest }, Answer::Code("000000"), Answer::GoOnWithoutJoining, join]
}

/// The very digest that the member's consent needs, from a login that was given up.
async fn right_digest(world: &World) -> String {
    world.set_drive("consent = true").await;
    digest(world.reach(&member()).await.1.unwrap())
}

#[tokio::test]
async fn no_answer_counts_before_the_home_has_answered_and_the_browser_has_come_back() {
    let world = World::new().await;
    let right = right_digest(&world).await;
    let mut tab = world.begin_login(DRIVE).await;
    for has_home_answered in [false, true] {
        if has_home_answered {
            world.post_response(&world.home_response(tab.request_to_home(), &member()).await).await.unwrap();
        }
        for answer in every_answer(&right) {
            refused(ErrorKind::Invalid, world.answer(&tab, answer).await);
        }
        refused(ErrorKind::Invalid, world.come_back(&mut tab, "guess").await);
        assert!(matches!(world.service.show_login(tab.browser(), "").await, Ok(Step::Choose(_))));
    }
}

#[tokio::test]
async fn consenting_gets_past_neither_mfa_nor_an_access_rule() {
    let world = World::new().await;
    let right = right_digest(&world).await;
    world.set_drive("consent = true\nmfa = true").await;
    let (tab, _) = world.reach(&member()).await;
    for answer in every_answer(&right) {
        assert!(matches!(world.answer(&tab, answer).await, Ok(Step::Ask(Question::Enrol(_), _))));
    }
    world.set_drive("consent = true\nmfa = false\nallow_others = false").await;
    for answer in every_answer(&right) {
        refused(ErrorKind::Forbidden, world.answer(&tab, answer).await);
    }
    let me = world.sign_in("member").await;
    assert_eq!(world.service.disclosures(&me, 0).await.unwrap().consents, []);
}

#[tokio::test]
async fn consent_covers_only_the_values_shown_and_lasts_until_they_change_or_it_is_withdrawn() {
    let world = World::new().await;
    world.set_drive("consent = true").await;
    let (tab, step) = world.reach(&member()).await;
    let shown = digest(step.unwrap());
    for other in [Answer::Code("000000"), Answer::GoOnWithoutJoining, Answer::Consent { digest: "" }] {
        assert_eq!(digest(world.answer(&tab, other).await.unwrap()), shown);
    }
    world.add(&world.console, "beta", "member").await.unwrap();
    let changed = digest(world.answer(&tab, Answer::Consent { digest: &shown }).await.unwrap());
    let step = world.answer(&tab, Answer::Consent { digest: &changed }).await;
    assert_eq!(world.got(&tab, step).await["isMemberOf"], ["alpha", "beta"]);
    refused(ErrorKind::Invalid, world.answer(&tab, Answer::Consent { digest: &changed }).await);

    world.log_in(&member()).await.unwrap();
    digest(world.reach(&member().with("displayName", &["New"])).await.1.unwrap());
    world.service.withdraw_consent(&world.sign_in("member").await, "drive").await.unwrap();
    digest(world.reach(&member()).await.1.unwrap());
}

#[tokio::test]
async fn a_session_from_one_tenant_meets_each_rule_of_the_next() {
    let world = World::new().await;
    let (first, _) = world.reach(&member()).await;
    let next = async |lines: &str| {
        world.add_wiki(lines).await;
        world.come_again(&first, WIKI, |_| {}).await
    };
    digest(next("").await.unwrap().begun.step);
    refused(ErrorKind::Forbidden, next("consent = false\nallow_others = false").await);
    let asked_home = next("consent = false\nallow_others = true\nmfa = true").await.unwrap();
    assert!(matches!(asked_home.begun.step, Step::SendHome(_)));

    let other = Home { entity_id: "https://other.example/", scope: "other.example" };
    world.try_apply(b"identity_provider = [{ metadata = 'x' }]", &[("x", other.metadata())], false).await.unwrap();
    let elsewhere =
        next("consent = false\nmfa = false\nidentity_providers = ['https://other.example/']").await.unwrap();
    assert!(format!("{:?}", elsewhere.request_to_home()).contains(other.entity_id));
    refused(ErrorKind::Forbidden, world.service.choose_provider(elsewhere.browser(), "https://idp.ex.com/saml").await);
}

#[tokio::test]
async fn another_browser_can_take_no_step_even_with_a_session_of_its_own() {
    let world = World::new().await;
    world.set_drive("consent = true").await;
    let (victim, step) = world.reach(&member()).await;
    let (right, (own, _)): (_, (Tab, _)) = (digest(step.unwrap()), world.reach(&Account::of("lead@ex.com")).await);
    for secret in ["", &own.begun.secret] {
        let intruder = Browser { login: &victim.begun.login, secret, ..own.browser() };
        refused(ErrorKind::Invalid, world.service.show_login(intruder, "").await);
        refused(ErrorKind::Invalid, world.service.choose_provider(intruder, "https://idp.ex.com/saml").await);
        for answer in every_answer(&right).into_iter().chain([Answer::Decline]) {
            refused(ErrorKind::Invalid, world.service.answer_login(intruder, answer).await);
        }
    }
    let step = world.answer(&victim, Answer::Consent { digest: &right }).await;
    assert_eq!(world.got(&victim, step).await["isMemberOf"], ["alpha"]);
}
