//! From a login's next step to what the browser gets.

use axum::{
    Extension, RequestPartsExt,
    extract::{FromRequestParts, Path},
    http::{HeaderMap, request::Parts},
    response::{AppendHeaders, IntoResponse, Redirect, Response},
};
use gramhub_app::Visit;
use gramhub_model::{Error, Result};
use gramhub_service::hub::{Begun, Browser, Step};

use super::{cookies, discovery, questions};
use crate::web::{App, Client, page};

fn go_to_login(login: &str) -> Response {
    Redirect::to(&format!("/login/{login}")).into_response()
}

pub fn begun(app: &App, client: Client, begun: Result<Begun>) -> Response {
    match begun {
        Ok(Begun { step: Step::Send(message), .. }) => page::carry(app, client, message),
        Ok(Begun { login, secret, step }) => {
            let next = if let Step::SendHome(message) = step {
                page::carry(app, client, message)
            } else {
                go_to_login(&login)
            };
            (cookies::set_login(app, &login, Some(&secret)), next).into_response()
        }
        Err(error) => page::failure(app, client, &error),
    }
}

/// A home's answer comes without the login's cookie, so all that can follow it is a message to carry on.
pub fn after_home_answer(app: &App, client: Client, step: Result<Step>) -> Response {
    match step {
        Ok(Step::Send(message) | Step::SendHome(message)) => page::carry(app, client, message),
        Ok(_) => page::failure(app, client, &Error::internal("a home's answer led to a page")),
        Err(error) => page::failure(app, client, &error),
    }
}

/// A request at one of a login's own addresses.
pub struct At {
    pub app: App,
    pub client: Client,
    pub headers: HeaderMap,
    visit: Visit,
    login: String,
}

impl FromRequestParts<App> for At {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> std::result::Result<Self, Response> {
        let Ok(client) = Client::from_request_parts(parts, app).await;
        let visit = parts.extract::<Extension<Visit>>().await.map_err(IntoResponse::into_response)?.0;
        let login = parts.extract::<Path<String>>().await.map_err(IntoResponse::into_response)?.0;
        Ok(Self { app: app.clone(), client, headers: parts.headers.clone(), visit, login })
    }
}

impl At {
    pub fn browser(&self) -> Browser<'_> {
        Browser { actor: Some(&self.visit.actor), ..cookies::browser(&self.app, &self.login, &self.headers) }
    }

    /// For a request that cannot be repeated: a page that follows it gets an address that can be reloaded.
    pub async fn lead_to(&self, step: Result<Step>) -> Response {
        match step {
            Ok(Step::Choose(_) | Step::Ask(_, None)) => go_to_login(&self.login),
            step => self.show(step, "").await,
        }
    }

    pub async fn show(&self, step: Result<Step>, search: &str) -> Response {
        let (app, client, login) = (&self.app, self.client, &self.login);
        let over = |response: Response| (AppendHeaders(cookies::set_login(app, login, None)), response).into_response();
        match step {
            Ok(Step::Show) => go_to_login(login),
            Ok(Step::Choose(choices)) => discovery::page(app, client, login, choices, search),
            Ok(Step::Ask(question, problem)) => questions::ask(app, client, question, problem),
            Ok(Step::RecoveryCodes(codes)) => questions::recovery_codes(app, client, login, &codes),
            Ok(Step::SendHome(message)) => page::carry(app, client, message),
            Ok(Step::Send(message)) => over(page::carry(app, client, message)),
            Ok(Step::Tested { tenant, explanation }) => over(questions::test_result(app, client, &tenant, explanation)),
            Ok(Step::SignedIn { pass, next }) => match self.visit.sign_in(pass).await {
                Ok(()) => over(Redirect::to(&next).into_response()),
                Err(error) => page::failure(app, client, &error),
            },
            Err(error) => page::failure(app, client, &error),
        }
    }
}
