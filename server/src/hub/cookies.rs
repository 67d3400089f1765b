//! What a browser keeps of logins.

use axum::http::HeaderMap;
use gramhub_model::DAY;
use gramhub_service::hub::Browser;

use crate::web::{App, SetCookie, body::Pairs, cookie, set_cookie};

const LOGIN: &str = "gramhub_login";
const LAST_USED: &str = "gramhub_home";

/// With this prefix, no other host of the same institution can plant a session.
fn session_name(app: &App) -> &'static str {
    if app.is_https() { "__Host-gramhub_sso" } else { "gramhub_sso" }
}

/// Its path makes the cookie this login's own, so that two tabs do not cross. No secret removes it.
pub fn set_login(app: &App, login: &str, secret: Option<&str>) -> SetCookie {
    let seconds = secret.map_or(0, |_| Browser::LOGIN_SECONDS);
    set_cookie(app, &format!("{LOGIN}={}", secret.unwrap_or_default()), &format!("/login/{login}"), Some(seconds))
}

pub fn set_session(app: &App, secret: &str) -> SetCookie {
    set_cookie(app, &format!("{}={secret}", session_name(app)), "/", None)
}

pub fn set_last_used(app: &App, issuer: &str) -> SetCookie {
    let escaped: String = url::form_urlencoded::byte_serialize(issuer.as_bytes()).collect();
    set_cookie(app, &format!("{LAST_USED}={escaped}"), "/login", Some(365 * DAY))
}

pub fn session<'a>(app: &App, headers: &'a HeaderMap) -> Option<&'a str> {
    cookie(headers, session_name(app))
}

pub fn last_used(headers: &HeaderMap) -> Option<String> {
    Pairs::parse(cookie(headers, LAST_USED)?).0.pop().map(|(issuer, _)| issuer)
}

pub fn browser<'a>(app: &App, login: &'a str, headers: &'a HeaderMap) -> Browser<'a> {
    Browser {
        login,
        secret: cookie(headers, LOGIN).unwrap_or_default(),
        session: session(app, headers),
        last_used: None,
        actor: None,
    }
}
