//! Each thing works in its last millisecond, and not at its end.

use std::process::Command;

use base64::{Engine, engine::general_purpose::STANDARD};
use gramhub_model::{Action, DAY, HOUR, MINUTE, Time};
use gramhub_saml::{Outbound, logout, new_id};
use gramhub_service::{
    gram::{InviteRef, Recipients},
    hub::{Arrival, Asker, Cookie, HubRole, LogoutStep, Step},
};
use serde_json::json;

use super::{around, fails, member, remove_member, sign_in_socially, signed_in_to_notebook};
use crate::support::{
    Account, DRIVE, HOME, World,
    logins::Tab,
    peers::{KEY, carried},
    social::signed,
};

const THEN_NO_MORE: [bool; 2] = [true, false];

async fn logged_in(w: &World) -> Tab {
    let mut tab = w.begin_login(DRIVE).await;
    w.visit_home(&mut tab, &member()).await.unwrap();
    tab
}

async fn skips_the_home(w: &World, earlier: &Tab) -> bool {
    let arrival = Arrival { session: earlier.session.as_deref(), ..Arrival::default() };
    matches!(w.begin_request(&DRIVE.request(&new_id().unwrap()), arrival).await.unwrap().begun.step, Step::Send(_))
}

/// The home's response with a `SessionNotOnOrAfter`, signed anew as a whole.
fn with_session_end(response: Outbound, end: Time) -> Outbound {
    let Outbound::Post { url, mut fields } = response else { panic!("a response is posted") };
    let mut xml = String::from_utf8(STANDARD.decode(&fields[0].1).unwrap()).unwrap();
    let assertion = xml.find(":Assertion ").unwrap();
    if let Some(start) = xml.rfind("<ds:Signature ").filter(|start| *start > assertion) {
        xml.replace_range(start..xml.rfind("</ds:Signature>").unwrap() + "</ds:Signature>".len(), "");
    }
    let xml =
        xml.replace(" SessionIndex=", &format!(" SessionNotOnOrAfter=\"{}\" SessionIndex=", end.utc().to_rfc3339()));
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("xml"), xml).unwrap();
    std::fs::write(folder.path().join("key"), KEY.private_key_pem().unwrap()).unwrap();
    std::fs::write(folder.path().join("crt"), KEY.certificate().to_pem()).unwrap();
    let arguments = "--sign --privkey-pem key,crt --id-attr:ID urn:oasis:names:tc:SAML:2.0:protocol:Response xml";
    let signed = Command::new("xmlsec1").args(arguments.split(' ')).current_dir(folder.path()).output().unwrap();
    assert!(signed.status.success(), "{}", String::from_utf8_lossy(&signed.stderr));
    fields[0].1 = STANDARD.encode(signed.stdout);
    Outbound::Post { url, fields }
}

#[tokio::test]
async fn a_person_has_thirty_minutes_at_their_home() {
    let w = World::new().await;
    let (hub, mut at_home) = (w.hub_as_sp().await, Vec::new());
    for _ in 0..2 {
        let tab = w.begin_login(DRIVE).await;
        at_home.push((HOME.read(tab.request_to_home(), &hub, w.clock.now().utc()), tab));
    }
    let come_back = async || {
        let (request, mut tab) = at_home.remove(0);
        let ticket = w.post_response(&HOME.respond(&request, &member(), &hub, &KEY, w.clock.now().utc())).await?;
        w.come_back(&mut tab, &ticket).await
    };
    let [in_time, late] = around(&w, 30 * MINUTE, come_back).await;
    assert!(matches!(in_time, Ok(Step::Send(_))), "{in_time:?}");
    fails("its login has ended", late);
}

#[tokio::test]
async fn a_peer_has_ten_minutes_to_answer_a_logout() {
    let w = World::new().await;
    let binding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";
    let endpoint = format!(r#"<md:SingleLogoutService Binding="{binding}" Location="{}"/>"#, HOME.entity_id);
    let metadata = HOME.metadata().replacen("<md:SingleSignOn", &format!("{endpoint}<md:SingleSignOn"), 1);
    w.try_apply(b"identity_provider = [{ metadata = 'x' }]", &[("x", metadata)], false).await.unwrap();
    let (hub, mut requests) = (w.hub_as_sp().await.into(), Vec::new());
    for _ in 0..2 {
        let step = w.service.log_out(logged_in(&w).await.session.as_deref()).await.unwrap();
        let LogoutStep::Send(request) = step else { panic!("{step:?}") };
        let (request, now) = (carried(&request).unwrap(), w.clock.now().utc());
        requests.push(logout::validate_request(&request, &hub, HOME.entity_id, &[], now).unwrap());
    }
    let answer = async || {
        let response = logout::respond(HOME.entity_id, &requests.remove(0), true, &hub, &KEY, w.clock.now().utc());
        w.service.receive_saml_logout(HubRole::ServiceProvider, carried(&response.unwrap()), Cookie::Unknown).await
    };
    let [in_time, late] = around(&w, 10 * MINUTE, answer).await;
    assert!(matches!(in_time, Ok(LogoutStep::Done { .. })), "{in_time:?}");
    fails("This logout has ended", late);
}

#[tokio::test]
async fn single_sign_on_lasts_eight_hours_or_less_if_the_home_says_so() {
    let w = World::new().await;
    let tab = logged_in(&w).await;
    assert_eq!(around(&w, 8 * HOUR, async || skips_the_home(&w, &tab).await).await, THEN_NO_MORE);

    for (said, lasts) in [(HOUR, HOUR), (9 * HOUR, 8 * HOUR)] {
        let mut tab = w.begin_login(DRIVE).await;
        let response = w.home_response(tab.request_to_home(), &member()).await;
        let ticket = w.post_response(&with_session_end(response, w.clock.now().plus(said))).await.unwrap();
        w.come_back(&mut tab, &ticket).await.unwrap();
        assert_eq!(around(&w, lasts, async || skips_the_home(&w, &tab).await).await, THEN_NO_MORE, "{said}");
    }
}

#[tokio::test]
async fn a_sign_in_is_recent_for_fifteen_minutes() {
    let w = World::new().await;
    let boss = w.sign_in("boss").await;
    let make_token = async || w.service.create_token(&boss, Some("lab"), "New", false, "").await;
    let [in_time, late] = around(&w, 15 * MINUTE, make_token).await;
    in_time.unwrap();
    assert!(late.unwrap_err().needs_new_sign_in);
}

#[tokio::test]
async fn an_oidc_homes_clock_may_be_three_minutes_off() {
    let w = World::new().await;
    let (social, now) = (w.add_social().await, w.clock.now().0 / 1000);
    let dated = async |name: &str, time: i64| {
        let make = |mut claims: serde_json::Value| {
            claims[name] = json!(time);
            signed(claims)
        };
        sign_in_socially(&w, &social, make).await
    };
    for name in ["iat", "nbf", "auth_time"] {
        dated(name, now + 180).await.unwrap();
        fails("not valid yet", dated(name, now + 181).await);
    }
    dated("exp", now - 179).await.unwrap();
    fails("has expired", dated("exp", now - 180).await);
}

#[tokio::test]
async fn a_code_lasts_two_minutes_an_access_token_an_hour_and_offline_access_thirty_days() {
    let w = World::with_notebook("").await;
    let mut answers = vec![w.visit_notebook("").await.1, w.visit_notebook("").await.1];
    assert_eq!(around(&w, 2 * MINUTE, async || w.exchange(&answers.remove(0), "").await.is_ok()).await, THEN_NO_MORE);

    let tokens = w.tokens("").await;
    assert_eq!(around(&w, HOUR, async || w.userinfo(&tokens).await.is_ok()).await, THEN_NO_MORE);

    let mut tokens = w.tokens("scope=openid offline_access").await;
    let refresh = async || w.refresh(&tokens).await.map(|new| tokens = new).is_ok();
    assert_eq!(around(&w, 30 * DAY, refresh).await, THEN_NO_MORE);
}

#[tokio::test]
async fn an_invitation_lasts_thirty_days() {
    let w = World::new().await;
    w.service.invite(&w.console, "lab", "", Recipients::Mail("kim@home.example"), "").await.unwrap();
    let secret = w.mailed_secret("/invite/").await;
    let open = async || w.service.view_invitation(&w.sign_in("kim").await, InviteRef::Token(&secret)).await.is_ok();
    assert_eq!(around(&w, 30 * DAY, open).await, THEN_NO_MORE);
}

#[tokio::test]
async fn a_set_up_link_and_a_link_that_confirms_an_address_last_a_day() {
    let w = World::new().await;
    let link = w.service.make_setup_link(&w.console).await.unwrap();
    let open = async || w.service.check_setup_link(link.rsplit('/').next().unwrap()).await.is_ok();
    assert_eq!(around(&w, DAY, open).await, THEN_NO_MORE);

    let mut waiting = Vec::new();
    for eppn in ["kim@ex.com", "lee@ex.com"] {
        let account = Account::of(eppn).with("mail", &[]);
        w.service.set_own_value(&w.try_sign_in(&account).await.unwrap(), "mail", "own@home.example").await.unwrap();
        waiting.push((account, w.mailed_secret("/confirm-mail/").await));
    }
    let confirm = async || {
        let (account, secret) = waiting.remove(0);
        w.service.confirm_mail(&w.try_sign_in(&account).await.unwrap(), &secret).await.is_ok()
    };
    assert_eq!(around(&w, DAY, confirm).await, THEN_NO_MORE);
}

#[tokio::test]
async fn a_login_is_explained_for_thirty_days() {
    let w = World::new().await;
    logged_in(&w).await;
    let reference = w.events("").await.remove(0).reference.unwrap();
    let explain = async || w.service.explain(&w.console, Asker::TenantAdmin, "drive", &reference).await.unwrap();
    assert_eq!(around(&w, 30 * DAY, explain).await.map(|it| it.explanation.is_some()), THEN_NO_MORE);
}

#[tokio::test]
async fn a_login_is_ended_at_its_service_for_thirty_days() {
    for (early, logouts) in [(1, 1), (0, 0)] {
        let (w, notebook) = signed_in_to_notebook().await;
        w.clock.set(Time(w.clock.now().plus(30 * DAY).0 - early));
        w.service.tidy_up().await.unwrap();
        remove_member(&w).await;
        w.run_errands().await;
        assert_eq!(notebook.heard().len(), logouts);
    }
}

#[tokio::test]
async fn what_is_kept_goes_in_the_hour_after_its_last_day() {
    let w = World::new().await;
    logged_in(&w).await;
    let start = w.clock.now();
    let kept_at = async |seconds| {
        w.clock.set(start.plus(seconds));
        w.service.tidy_up().await.unwrap();
        let has_name = !w.query("member").await.unwrap()["displayName"].is_empty();
        (has_name, w.events("").await.iter().any(|event| event.action == Action::Login))
    };
    assert_eq!(kept_at(730 * DAY).await, (true, true));
    assert_eq!(kept_at(730 * DAY + HOUR).await, (false, true));
    assert_eq!(kept_at(1095 * DAY).await, (false, true));
    assert_eq!(kept_at(1095 * DAY + HOUR).await, (false, false));
}
