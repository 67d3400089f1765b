//! Requests that no page of ours and no sound peer sends.

use std::time::{Duration, Instant};

use axum::http::Request;
use base64::{Engine, engine::general_purpose::STANDARD};
use gramhub_model::Outcome;

use crate::{
    site::{Browser, encoded, form_to},
    support::{BASE_URL, World},
};

#[tokio::test]
async fn a_form_counts_only_from_our_own_pages() {
    let w = World::new().await;
    let mut member = Browser::new(&w);
    member.sign_in(&w, "member@ex.com").await;
    let strangers = [
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
        ("origin", "https://hub.example.evil.example"),
        ("origin", "null"),
        ("accept", "text/html"),
    ];
    for (name, value) in strangers {
        let reply = member.send(form_to("/api/leave").header(name, value), "vo=lab&group=").await;
        assert_eq!(reply.status, 403, "{name}: {value}");
        assert_eq!(w.events(reply.reference().unwrap()).await[0].outcome, Outcome::Refused);
    }
    assert_eq!(member.send(Request::get("/api/leave?vo=lab&group="), "").await.status, 405);
    assert_eq!(w.groups_of("member").await, "alpha");

    assert_eq!(member.send(form_to("/api/leave").header("origin", BASE_URL), "vo=lab&group=").await.status, 200);
    assert_eq!(w.groups_of("member").await, "-");
}

#[tokio::test]
async fn bad_xml_at_a_saml_endpoint_gets_a_quick_page_with_a_reference() {
    let w = World::new().await;
    let mut browser = Browser::new(&w);
    // The hub makes its keys on first use.
    w.hub_as_sp().await;
    let entities = r#"<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;&b;">]><a>&c;</a>"#;
    let xml = ["", "<a", "<a/>", "\0", entities].map(|xml| (400, STANDARD.encode(xml)));
    let too_large = [STANDARD.encode("<a>".repeat(50_000)), "A".repeat(4 << 20)].map(|message| (413, message));
    let messages = [&xml[..], &too_large, &[(400, "not base64!".into())]].concat();

    for (path, field) in [("/saml/sp/acs", "SAMLResponse"), ("/saml/idp/sso", "SAMLRequest")] {
        for (status, message) in &messages {
            let (form, case) = (encoded(&[(field.into(), message.clone())]), format!("{path} {message:.20}"));
            let started = Instant::now();
            let reply = browser.send(form_to(path), form).await;
            assert!(started.elapsed() < Duration::from_secs(5), "{case}");
            assert_eq!(reply.status, *status, "{case}");
            assert_eq!(w.events(reply.reference().expect(&case)).await[0].outcome, Outcome::Refused);
        }
    }
    for query in ["", "?SAMLRequest=%ff", "?SAMLRequest=AAAA"] {
        let reply = browser.get(&format!("/saml/idp/sso{query}")).await;
        assert_eq!((reply.status, reply.reference().is_some()), (400, true), "{query}");
    }
}

#[tokio::test]
async fn a_form_that_is_unknown_incomplete_or_too_large_is_the_senders_fault() {
    let w = World::new().await;
    let mut boss = Browser::new(&w);
    boss.sign_in(&w, "boss@ex.com").await;
    assert_eq!(boss.call("no_such_function", &[]).await.status, 404);
    assert_eq!(boss.call("create_group", &[]).await.status, 400);
    assert_eq!(boss.call("vo", &[("vo".into(), "a".repeat(3 << 20))]).await.status, 413);
}

#[tokio::test]
async fn a_wrong_path_in_the_api_does_not_read_as_not_a_member() {
    let mut client = Browser::new(&World::new().await);
    let reply = client.send(form_to("/service/user/attribute/service/user/attribute"), "").await;
    assert_eq!((reply.status, reply.between("\"error\":\"", "\"")), (404, Some("no_such_call")));
}
