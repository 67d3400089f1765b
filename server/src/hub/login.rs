//! The steps of a login at which the browser shows its cookie.

use axum::{
    Extension, Router,
    body::Body,
    extract::{Path, State},
    http::{HeaderMap, Uri},
    response::{AppendHeaders, IntoResponse, Response},
    routing::{get, post},
};
use gramhub_app::Visit;
use gramhub_model::{Namespace, views::Agreement};
use gramhub_service::hub::{Answer, Browser};

use super::{
    cookies::{self, browser},
    steps::{At, begun},
};
use crate::web::{
    App, Client,
    body::{self, Pairs},
};

const FORM_BYTES: usize = 32 << 10;

async fn sign_in(State(app): State<App>, client: Client, uri: Uri) -> Response {
    let query = Pairs::of(&uri);
    let begin = async {
        app.rates.count_login(client.address)?;
        match query.get("anew") {
            Some(_) => app.service.begin_sign_in_anew(query.text("next")).await,
            None => app.service.begin_sign_in(query.text("next"), query.get("idp")).await,
        }
    };
    begun(&app, client, begin.await)
}

async fn test_login(State(app): State<App>, client: Client, Extension(visit): Extension<Visit>, uri: Uri) -> Response {
    begun(&app, client, app.service.begin_test_login(&visit.actor, Pairs::of(&uri).text("tenant")).await)
}

/// After an operator's password, which a server function took.
async fn go_on(State(app): State<App>, client: Client, Extension(visit): Extension<Visit>) -> Response {
    begun(&app, client, visit.take_login().await)
}

async fn show(
    State(app): State<App>,
    client: Client,
    Extension(visit): Extension<Visit>,
    Path(login): Path<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Response {
    let (query, last_used) = (Pairs::of(&uri), cookies::last_used(&headers));
    let browser = Browser { last_used: last_used.as_deref(), ..browser(&app, &login, &headers) };
    let step = app.service.show_login(browser, query.text("search")).await;
    At { app: &app, client, visit: &visit, login: &login }.show(step, query.text("search")).await
}

async fn choose(
    State(app): State<App>,
    client: Client,
    Extension(visit): Extension<Visit>,
    Path(login): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let form = Pairs::parse(body::read(body, FORM_BYTES).await.unwrap_or_default());
    let step = app.service.choose_provider(browser(&app, &login, &headers), form.text("issuer")).await;
    let remember = step.is_ok().then(|| AppendHeaders(cookies::set_last_used(&app, form.text("issuer"))));
    (remember, At { app: &app, client, visit: &visit, login: &login }.lead_to(step).await).into_response()
}

async fn come_back(
    State(app): State<App>,
    client: Client,
    Extension(visit): Extension<Visit>,
    Path(login): Path<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Response {
    let (query, mut session) = (Pairs::of(&uri), None);
    let step = app
        .service
        .return_from_home(
            Browser { actor: Some(&visit.actor), ..browser(&app, &login, &headers) },
            query.text("ticket"),
            client.language,
            &mut session,
        )
        .await;
    let session = session.map(|secret| AppendHeaders(cookies::set_session(&app, &secret)));
    (session, At { app: &app, client, visit: &visit, login: &login }.lead_to(step).await).into_response()
}

async fn answer(
    State(app): State<App>,
    client: Client,
    Extension(visit): Extension<Visit>,
    Path(login): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let form = Pairs::parse(body::read(body, FORM_BYTES).await.unwrap_or_default());
    let agreement = Agreement {
        policy_version: form.text("policy_version").parse().ok(),
        leaves: Namespace::parse(form.text("leaves")).ok(),
    };
    let answer = match form.text("answer") {
        "join" => Some(Answer::Join { agreement, message: form.text("message") }),
        "skip" => Some(Answer::GoOnWithoutJoining),
        "code" => Some(Answer::Code(form.text("code"))),
        "consent" => Some(Answer::Consent { digest: form.text("digest") }),
        "decline" => Some(Answer::Decline),
        _ => None,
    };
    let browser = browser(&app, &login, &headers);
    let step = match answer {
        Some(answer) => app.service.answer_login(browser, answer).await,
        None => app.service.show_login(browser, "").await,
    };
    At { app: &app, client, visit: &visit, login: &login }.lead_to(step).await
}

pub fn routes() -> Router<App> {
    Router::new()
        .route("/login", get(sign_in))
        .route("/login/test", get(test_login))
        .route(Visit::GO_ON, get(go_on))
        .route("/login/{login}", get(show).post(answer))
        .route("/login/{login}/choose", post(choose))
        .route("/login/{login}/return", get(come_back))
}
