//! The page at which a person picks their institution.

use axum::{
    Router,
    http::header::{CACHE_CONTROL, CONTENT_TYPE},
    response::Response,
    routing::get,
};
use gramhub_model::views::Entity;
use gramhub_service::hub::Discovery;
use leptos::prelude::*;

use crate::web::{App, Client, page::Page};

const SCRIPT: &str = "/assets/discovery.js";

pub fn script_route() -> Router<App> {
    let headers = [(CONTENT_TYPE, "text/javascript; charset=utf-8"), (CACHE_CONTROL, "max-age=3600")];
    Router::new().route(SCRIPT, get(async move || (headers, include_str!("discovery.js"))))
}

pub fn page(app: &App, client: Client, login: &str, discovery: Discovery, search: &str) -> Response {
    let (language, Discovery { service, is_linking, last_used, providers, more }) = (client.language, discovery);
    let linking = is_linking.then(|| t!(language, "To add it to your ways to sign in", "로그인 방법으로 추가합니다"));
    let lead = service.map(|name| t!(language, "To sign in to {name}", "{name}에 로그인합니다")).or(linking);
    let lead = lead.map(|text| view! { <p class="lead">{text}</p> });
    let note = match (providers.is_empty() && last_used.is_none(), search.is_empty()) {
        (true, true) => Some(t!(
            language,
            "No institution is connected yet. Ask the operator to add yours.",
            "아직 연결된 기관이 없습니다. 운영자에게 추가를 요청하세요."
        )),
        (true, false) => Some(t!(
            language,
            "None found. Try another name, or its domain.",
            "찾은 기관이 없습니다. 다른 이름이나 도메인으로 검색해 보세요."
        )),
        _ => more.then(|| t!(language, "There are more. Search to find yours.", "기관이 더 있습니다. 검색해 보세요.")),
    };
    let choice = move |it: Entity, is_last: bool| {
        let domains = it.scopes.into_iter().take(3).collect::<Vec<_>>().join(", ");
        let mark =
            is_last.then(|| view! { " " <span class="badge accent">{t!(language, "Last used", "최근 사용")}</span> });
        view! { <button class="choice" name="issuer" value=it.entity_id><strong>{it.name.of(language).to_owned()}</strong>{mark}<small>{domains}</small></button> }
    };
    let choices: Vec<_> = last_used
        .into_iter()
        .map(|it| choice(it, true))
        .chain(providers.into_iter().map(|it| choice(it, false)))
        .collect();
    Page::new(app, client, t!(language, "Choose your institution", "소속 기관 선택")).with(view! {
        {lead}
        <div class="card">
            <form class="row" role="search" method="get">
                <div class="field">
                    <label>
                        <span>{t!(language, "Name or domain", "이름 또는 도메인")}</span>
                        <input type="search" name="search" id="search" autocomplete="off" autofocus value=search.to_owned()/>
                    </label>
                </div>
                <button class="plain">{t!(language, "Search", "검색")}</button>
            </form>
            <form class="stack" id="found" method="post" action=format!("/login/{login}/choose")>
                {choices}
                {note.map(|note| view! { <p class="empty">{note}</p> })}
            </form>
        </div>
        <script type="module" src=SCRIPT></script>
    })
}
