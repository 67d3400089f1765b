//! Single logout: begun by a service, by a home provider, or by the person at `/logout`.

use axum::{
    Router,
    extract::{Request, State},
    http::HeaderMap,
    response::Response,
    routing::get,
};
use gramhub_model::Result;
use gramhub_service::hub::{HubRole, LogoutStep};
use leptos::prelude::*;

use super::{cookies, saml::inbound};
use crate::web::{
    App, Client,
    page::{self, Page},
};

fn go_on(app: &App, client: Client, step: Result<LogoutStep>) -> Response {
    let language = client.language;
    let outcome = match step {
        Ok(LogoutStep::Send(message)) => return page::carry(app, client, message),
        Err(error) => return page::failure(app, client, &error),
        Ok(LogoutStep::Done { everywhere: true }) => {
            t!(language, "Your login through this hub has ended.", "이 허브를 통한 로그인이 종료되었습니다.")
        }
        Ok(LogoutStep::Done { everywhere: false }) => t!(
            language,
            "Your login at this hub has ended, but a service or your institution could not be told. Close the browser to be sure.",
            "이 허브의 로그인은 종료되었지만 일부 서비스나 소속 기관에는 알리지 못했습니다. 확실히 하려면 브라우저를 닫으세요."
        ),
    };
    Page { reloads: false, ..Page::new(app, client, t!(language, "Signed out", "로그아웃했습니다")) }
        .with(view! { <p class="card">{outcome}</p> })
}

async fn ask(State(app): State<App>, client: Client) -> Response {
    let language = client.language;
    Page::new(&app, client, t!(language, "Sign out of all services?", "모든 서비스에서 로그아웃할까요?")).with(view! {
        <form class="stack card" method="post">
            <p>{t!(language, "This ends your login at every service that you reached through this hub, and at your institution.", "이 허브를 거쳐 로그인한 모든 서비스와 소속 기관에서 로그아웃합니다.")}</p>
            <button>{t!(language, "Sign out", "로그아웃")}</button>
        </form>
    })
}

async fn log_out(State(app): State<App>, client: Client, headers: HeaderMap) -> Response {
    go_on(&app, client, app.service.log_out(cookies::session(&app, &headers)).await)
}

pub fn own_routes() -> Router<App> {
    Router::new().route("/logout", get(ask).post(log_out))
}

pub fn saml_routes() -> Router<App> {
    [HubRole::IdentityProvider, HubRole::ServiceProvider].into_iter().fold(Router::new(), |routes, role| {
        let receive = async move |State(app): State<App>, client: Client, request: Request| {
            go_on(&app, client, app.service.receive_saml_logout(role, inbound(request).await).await)
        };
        routes.route(role.logout_path(), get(receive).post(receive))
    })
}
