//! Responses that must sign nobody in.

use base64::{Engine, engine::general_purpose::STANDARD};
use gramhub_model::{ErrorKind::*, HOUR, Outcome};
use gramhub_saml::{Outbound, Sp};
use gramhub_service::hub::Step;

use crate::support::{
    Account, HOME, World,
    peers::{KEY, UNKNOWN_KEY},
    refused,
};

fn edited(response: &Outbound, edit: impl FnOnce(String) -> String) -> Outbound {
    let Outbound::Post { url, fields } = response else { panic!("a response is posted") };
    let xml = edit(String::from_utf8(STANDARD.decode(&fields[0].1).unwrap()).unwrap());
    Outbound::Post { url: url.clone(), fields: vec![(fields[0].0.clone(), STANDARD.encode(xml))] }
}

fn without_signatures(mut xml: String) -> String {
    const END: &str = "</ds:Signature>";
    while let Some(start) = xml.find("<ds:Signature") {
        xml.replace_range(start..xml.find(END).unwrap() + END.len(), "");
    }
    xml
}

#[tokio::test]
async fn a_bad_response_is_refused_on_the_record_and_leaves_the_login_usable() {
    let w = World::new().await;
    let (mut tab, hub, now) = (w.begin_sign_in().await, w.hub_as_sp().await, w.clock.now());
    let (request, account) = (HOME.read(tab.request_to_home(), &hub, now.utc()), Account::of("member@ex.com"));
    let good = HOME.respond(&request, &account, &hub, &KEY, now.utc());
    let another_service = Sp { entity_id: "https://other.example".into(), ..hub.clone() };
    let bad = [
        ("signed", edited(&good, without_signatures)),
        ("signature", edited(&good, |xml| xml.replace("member@ex.com", "operator@ex.com"))),
        ("expired", HOME.respond(&request, &account, &hub, &KEY, now.plus(-HOUR).utc())),
        ("another service", HOME.respond(&request, &account, &another_service, &KEY, now.utc())),
        ("key", HOME.respond(&request, &account, &hub, &UNKNOWN_KEY, now.utc())),
    ];

    let before = w.state().await;
    for (fault, response) in bad {
        let event = w.event_of(&refused(Invalid, w.post_response(&response).await)).await;
        assert_eq!(event.outcome, Outcome::Refused);
        assert!(event.detail.to_lowercase().contains(fault), "{fault}: {}", event.detail);
    }
    assert_eq!(w.state().await, before);
    let ticket = w.post_response(&good).await.unwrap();
    assert!(matches!(w.come_back(&mut tab, &ticket).await, Ok(Step::SignedIn { .. })));
}

#[tokio::test]
async fn a_response_and_its_ticket_work_once() {
    let w = World::new().await;
    let mut tab = w.begin_sign_in().await;
    let response = w.home_response(tab.request_to_home(), &Account::of("member@ex.com")).await;
    let ticket = w.post_response(&response).await.unwrap();
    w.event_of(&refused(Invalid, w.post_response(&response).await)).await;

    w.come_back(&mut tab, &ticket).await.unwrap();
    w.event_of(&refused(Invalid, w.post_response(&response).await)).await;
    w.event_of(&refused(Invalid, w.come_back(&mut tab, &ticket).await)).await;
}

#[tokio::test]
async fn only_the_browser_that_began_a_login_and_brought_its_answer_ends_it() {
    let w = World::new().await;
    let (mut mine, mut other) = (w.begin_sign_in().await, w.begin_sign_in().await);
    let response = w.home_response(mine.request_to_home(), &Account::of("member@ex.com")).await;
    let ticket = w.post_response(&response).await.unwrap();

    other.begun.login = mine.begun.login.clone();
    refused(Invalid, w.come_back(&mut other, &ticket).await);
    refused(Invalid, w.come_back(&mut mine, "a guess").await);
    assert!(matches!(w.come_back(&mut mine, &ticket).await, Ok(Step::SignedIn { .. })));
}
