//! A sample storage service: a shared folder for each group that a login brought.

use std::sync::Arc;

use axum::{
    Extension,
    extract::{Request, State},
    http::header::SET_COOKIE,
    response::{IntoResponse, Response},
};
use gramhub_model::well_known::{DISPLAY_NAME, IS_MEMBER_OF};
use gramhub_saml::{
    Assertion, Attribute, ErrorKind, KeyPair,
    metadata::write_sp,
    new_id,
    sp::{self, Expected},
};
use gramhub_service::Service;
use leptos::prelude::*;

use super::{Demo, description};
use crate::{
    hub::inbound,
    invalid,
    web::{
        App, Client, cookie,
        page::{self, Page},
    },
};

pub const ACS: &str = "/demo/storage/folders";
const ENTITY_ID: &str = "urn:gramhub:demo:storage";
const NAME: (&str, &str) = ("Sample Storage", "예제 저장소");

pub fn metadata(service: &Service, key: &KeyPair) -> String {
    write_sp(&description(service, ENTITY_ID, NAME, key), &service.url(ACS))
}

/// A cookie named after the request shows that this browser sent it.
fn awaiting(request_id: &str, seconds: u32) -> [(axum::http::HeaderName, String); 1] {
    [(SET_COOKIE, format!("demo{request_id}=1; Path={ACS}; Max-Age={seconds}; HttpOnly; SameSite=Lax"))]
}

pub async fn sign_in(State(app): State<App>, client: Client, Extension(demo): Extension<Arc<Demo>>) -> Response {
    let ask = || -> gramhub_saml::Result<Response> {
        let (id, acs_url) = (new_id()?, app.service.url(ACS));
        let request = sp::Request {
            id: &id,
            issuer: ENTITY_ID,
            acs_url: &acs_url,
            relay_state: None,
            // No single sign-on, so that a visitor can come back as somebody else.
            force_authn: true,
            is_passive: false,
            authn_contexts: &[],
        };
        let request = sp::request(&request, &demo.hub_as_idp, &demo.storage_key, app.service.now().utc())?;
        Ok((awaiting(&id, 1800), page::carry(&app, client, request)).into_response())
    };
    ask().unwrap_or_else(|fault| page::failure(&app, client, &invalid(fault)))
}

async fn receive(app: &App, demo: &Demo, request: Request) -> gramhub_saml::Result<(String, Assertion)> {
    let headers = request.headers().clone();
    let response = inbound(request).await?;
    let id = sp::claimed_request_id(&response)?.filter(|id| cookie(&headers, &format!("demo{id}")).is_some());
    let id = id.ok_or_else(|| ErrorKind::WrongRequest.because("This browser awaits no such response."))?;
    let (acs_url, decryption_keys) = (&app.service.url(ACS), std::slice::from_ref(&demo.storage_key));
    let expected = Expected { idp: &demo.hub_as_idp, entity_id: ENTITY_ID, acs_url, request_id: &id, decryption_keys };
    let assertion = tokio::task::block_in_place(|| sp::validate(&response, &expected, app.service.now().utc()))?;
    Ok((id, assertion))
}

pub async fn folders(
    State(app): State<App>,
    client: Client,
    Extension(demo): Extension<Arc<Demo>>,
    request: Request,
) -> Response {
    let language = client.language;
    let page = |title| Page {
        site: language.pick(NAME.0, NAME.1).to_owned(),
        reloads: false,
        is_sample: true,
        ..Page::new(&app, client, title)
    };
    let onward = view! {
        <div class="actions">
            <a class="button" href="/demo">{t!(language, "Back to the tour", "둘러보기로 돌아가기")}</a>
            <a class="button plain" href="/demo/storage">{t!(language, "Sign in again", "다시 로그인")}</a>
        </div>
    };
    let (id, attributes) = match receive(&app, &demo, request).await {
        Ok((id, assertion)) => (id, assertion.attributes),
        Err(fault) => {
            return page(t!(language, "You are not signed in", "로그인되지 않았습니다"))
                .with(view! { <p class="lead">{fault.detail}</p>{onward} });
        }
    };
    let values = |name| {
        attributes
            .iter()
            .find(|it| it.friendly_name.as_deref() == Some(name))
            .map(|it| it.values.clone())
            .unwrap_or_default()
    };
    let (name, groups) = (values(DISPLAY_NAME).concat(), values(IS_MEMBER_OF));
    let none = groups.is_empty().then(|| {
        view! { <p class="empty">{t!(language, "None: you are in no group. Ask to join one in Gramhub.", "소속 그룹이 없어 폴더가 없습니다. Gramhub에서 가입을 신청하세요.")}</p> }
    });
    let received = |it: Attribute| view! { <div><dt>{it.friendly_name}</dt>{it.values.into_iter().map(|value| view! { <dd>{value}</dd> }).collect_view()}</div> };
    let content = view! {
        <section class="card">
            <h2>{t!(language, "Shared folders", "공유 폴더")}</h2>
            <ul class="folders">{groups.into_iter().map(|group| view! { <li>{group}</li> }).collect_view()}</ul>
            {none}
        </section>
        <section class="card">
            <h2>{t!(language, "What this service received", "이 서비스가 받은 정보")}</h2>
            <dl>{attributes.into_iter().map(received).collect_view()}</dl>
            <small>{t!(language, "Your institution also sent a telephone number. The hub kept it back.", "소속 기관은 전화번호도 보냈지만 허브가 전달하지 않았습니다.")}</small>
        </section>
        {onward}
    };
    (awaiting(&id, 0), page(t!(language, "Hello, {name}", "{name} 님, 안녕하세요")).with(content)).into_response()
}
