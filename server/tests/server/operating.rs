//! Headers, time limits and metrics.

use axum::{body::Body, http::Request};
use gramhub::settings::Settings;
use gramhub_model::{HOUR, MINUTE};

use crate::{site::Browser, support::World};

#[tokio::test]
async fn every_kind_of_answer_has_the_safe_headers_and_every_cookie_is_secure() {
    let w = World::new().await;
    let mut browser = Browser::new(&w);
    for path in ["/", "/nowhere", "/login", "/logout", "/saml/idp/sso", "/oidc/jwks", "/scim/v2/Users", "/metrics"] {
        let headers = browser.get(path).await.headers;
        let policy = headers["content-security-policy"].to_str().unwrap();
        assert!(
            policy.contains("default-src 'none'")
                && policy.contains("frame-ancestors 'none'")
                && !policy.contains("'unsafe-"),
            "{path}"
        );
        for name in ["strict-transport-security", "x-content-type-options", "referrer-policy", "x-request-id"] {
            assert!(headers.contains_key(name), "{path} {name}");
        }
    }
    browser.sign_in(&w, "member@ex.com").await;
    browser.send(crate::site::form_to("/language").header("sec-fetch-site", "same-origin"), "language=ko").await;
    let before = browser.cookie_lines.len();
    browser.send(crate::site::form_to("/api/sign_out").header("sec-fetch-site", "same-origin"), "").await;
    assert!(before > 3 && browser.cookie_lines.len() > before);
    for line in &browser.cookie_lines {
        assert!(["Secure", "HttpOnly", "SameSite=Lax"].iter().all(|flag| line.contains(flag)), "{line}");
    }
}

#[tokio::test]
async fn a_sign_in_gets_a_new_session_and_ends_when_idle_or_old() {
    let w = World::new().await;
    let mut browser = Browser::new(&w);
    browser.sign_in(&w, "member@ex.com").await;
    let mut with_the_old_id = browser.clone();
    browser.sign_in(&w, "boss@ex.com").await;
    assert!(!with_the_old_id.is_signed_in().await);
    for _ in 0..14 {
        w.pass(50 * MINUTE);
        assert!(browser.is_signed_in().await);
    }
    w.pass(20 * MINUTE);
    assert!(!browser.is_signed_in().await, "twelve hours");
    browser.sign_in(&w, "boss@ex.com").await;
    w.pass(HOUR);
    assert!(!browser.is_signed_in().await, "an idle hour");
}

#[tokio::test]
async fn metrics_need_their_token_and_name_no_secret_path() {
    const TOKEN: &str = "the-token-of-the-monitor";
    let w = World::new().await;
    let with = |token: &str| Request::get("/metrics").header("authorization", format!("Bearer {token}"));
    assert_eq!(Browser::new(&w).send(with(""), Body::empty()).await.status, 401);
    let mut monitor = Browser::with(&w, Settings::default().with("metrics_token", TOKEN));
    monitor.get("/invite/the-secret").await;
    assert_eq!(monitor.send(with("another"), Body::empty()).await.status, 401);
    let text = monitor.send(with(TOKEN), Body::empty()).await.body;
    assert!(
        text.contains(r#"gramhub_requests_total{route="page",status="200"} 1"#) && !text.contains("the-secret"),
        "{text}"
    );
    assert!(text.contains(r#"gramhub_services{state="failing"} 0"#), "{text}");
}

#[tokio::test]
async fn no_other_host_can_plant_a_logins_cookie_and_a_browser_keeps_those_of_forty() {
    let w = World::new().await;
    let mut browser = Browser::new(&w);
    for held in 0..=41 {
        let lines = Vec::from_iter(browser.get("/login").await.headers.get_all("set-cookie").iter().cloned());
        let lines = Vec::from_iter(lines.iter().map(|line| line.to_str().unwrap()));
        assert!(lines.iter().all(|it| it.starts_with("__Host-gramhub_login_") && it.contains("Path=/;")), "{lines:?}");
        assert_eq!(lines.iter().filter(|line| line.contains("Max-Age=0")).count(), usize::from(held > 40), "{held}");
    }
}

#[tokio::test]
async fn an_oidc_logout_by_a_cross_site_post_comes_again_with_its_cookie() {
    let w = World::new().await;
    let reply = Browser::new(&w).send(crate::site::form_to("/oidc/logout"), "client_id=nb&state=a%0Ab").await;
    assert_eq!((reply.status, reply.location.as_deref()), (303, Some("/oidc/logout?client_id=nb&state=a%0Ab")));
}
