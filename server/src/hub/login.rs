//! The steps of a login at which the browser shows its cookie.

use axum::{
    Extension, Router,
    body::Body,
    extract::{Path, Request, State},
    http::{HeaderMap, Uri, header::SET_COOKIE},
    middleware::{Next, from_fn_with_state},
    response::{IntoResponse, Redirect, Response},
    routing::{get, post},
};
use gramhub_app::Visit;
use gramhub_model::Result;
use gramhub_service::hub::{Begun, Browser, Step};

use super::pages;
use crate::web::{
    App, Client,
    body::{self, Pairs},
    cookie, page,
};

const COOKIE: &str = "gramhub_login";
const FORM_BYTES: usize = 16 << 10;

fn browser<'a>(login: &'a str, headers: &'a HeaderMap) -> Browser<'a> {
    Browser { login, secret: cookie(headers, COOKIE).unwrap_or_default() }
}

/// Its path makes the cookie this login's own, so that two tabs do not cross.
fn login_cookie(app: &App, login: &str, secret: &str, seconds: i64) -> [(axum::http::HeaderName, String); 1] {
    let secure = if app.is_https() { "; Secure" } else { "" };
    [(SET_COOKIE, format!("{COOKIE}={secret}; Path=/login/{login}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"))]
}

/// A page has an address of its own, so that it can be reloaded.
fn go_to(app: &App, client: Client, login: &str, step: Step) -> Response {
    match step {
        Step::Send(message) => page::carry(app, client, message),
        _ => Redirect::to(&format!("/login/{login}")).into_response(),
    }
}

pub fn begun(app: &App, client: Client, begun: Result<Begun>) -> Response {
    match begun {
        Ok(Begun { login, secret, step }) => {
            (login_cookie(app, &login, &secret, Browser::LOGIN_SECONDS), go_to(app, client, &login, step))
                .into_response()
        }
        Err(error) => page::failure(app, client, &error),
    }
}

/// Any step may write to the record, if only its refusal.
pub async fn count_step(State(app): State<App>, client: Client, request: Request, next: Next) -> Response {
    match app.rates.count_login_step(client.address) {
        Ok(()) => next.run(request).await,
        Err(error) => page::failure(&app, client, &error),
    }
}

/// For a step after which the login either waits at a page or is over.
async fn after_home(app: &App, client: Client, visit: &Visit, login: &str, step: Result<Step>) -> Response {
    let spent = || login_cookie(app, login, "", 0);
    match step {
        Ok(Step::SignedIn { pass, next }) => match visit.sign_in(pass).await {
            Ok(()) => (spent(), Redirect::to(&next)).into_response(),
            Err(error) => page::failure(app, client, &error),
        },
        Ok(Step::Send(message)) => (spent(), page::carry(app, client, message)).into_response(),
        Ok(step) => go_to(app, client, login, step),
        Err(error) => page::failure(app, client, &error),
    }
}

async fn sign_in(State(app): State<App>, client: Client, uri: Uri) -> Response {
    let query = Pairs::of(&uri);
    let begin = async {
        app.rates.count_login(client.address)?;
        app.service.begin_sign_in(query.text("next"), query.get("idp")).await
    };
    begun(&app, client, begin.await)
}

async fn show(
    State(app): State<App>,
    client: Client,
    Extension(visit): Extension<Visit>,
    Path(login): Path<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Response {
    let query = Pairs::of(&uri);
    match app.service.show_login(browser(&login, &headers), query.text("search")).await {
        Ok(Step::Choose(discovery)) => pages::discovery(&app, client, &login, discovery, query.text("search")),
        Ok(Step::Consent(question)) => pages::consent(&app, client, &login, question),
        other => after_home(&app, client, &visit, &login, other).await,
    }
}

async fn choose(
    State(app): State<App>,
    client: Client,
    Path(login): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let form = Pairs::parse(body::read(body, FORM_BYTES).await.unwrap_or_default());
    match app.service.choose_provider(browser(&login, &headers), form.text("issuer")).await {
        Ok(step) => go_to(&app, client, &login, step),
        Err(error) => page::failure(&app, client, &error),
    }
}

async fn come_back(
    State(app): State<App>,
    client: Client,
    Extension(visit): Extension<Visit>,
    Path(login): Path<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Response {
    let step =
        app.service.return_from_home(browser(&login, &headers), Pairs::of(&uri).text("ticket"), client.language).await;
    after_home(&app, client, &visit, &login, step).await
}

async fn consent(
    State(app): State<App>,
    client: Client,
    Extension(visit): Extension<Visit>,
    Path(login): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let form = Pairs::parse(body::read(body, FORM_BYTES).await.unwrap_or_default());
    let step = match form.get("agreed_to") {
        Some(digest) => app.service.give_consent(browser(&login, &headers), digest).await,
        None => app.service.decline_consent(browser(&login, &headers)).await,
    };
    after_home(&app, client, &visit, &login, step).await
}

pub fn routes(app: &App) -> Router<App> {
    Router::new()
        .route("/login", get(sign_in))
        .route("/login/{login}", get(show))
        .route("/login/{login}/choose", post(choose))
        .route("/login/{login}/return", get(come_back))
        .route("/login/{login}/consent", post(consent))
        .route_layer(from_fn_with_state(app.clone(), count_step))
}
