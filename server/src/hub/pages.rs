//! The pages that a login may show. They need no scripts.

use axum::response::Response;
use gramhub_model::Text;
use gramhub_service::hub::{ConsentQuestion, Discovery, ProviderChoice};
use leptos::prelude::*;

use crate::web::{App, Client, page::Page};

pub fn discovery(app: &App, client: Client, login: &str, discovery: Discovery, search: &str) -> Response {
    let (language, Discovery { service, providers, more }) = (client.language, discovery);
    let lead = service
        .map(|name| view! { <p class="lead">{t!(language, "To sign in to {name}", "{name}에 로그인합니다")}</p> });
    let note = match (providers.is_empty(), search.is_empty()) {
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
    let choice = move |it: ProviderChoice| {
        let domains = it.domains.into_iter().take(3).collect::<Vec<_>>().join(", ");
        view! { <button class="choice" name="issuer" value=it.issuer><strong>{it.name.of(language).to_owned()}</strong><small>{domains}</small></button> }
    };
    Page::new(app, client, t!(language, "Choose your institution", "소속 기관 선택")).with(view! {
        {lead}
        <div class="card">
            <form class="row" role="search" method="get">
                <div class="field">
                    <label><span>{t!(language, "Name or domain", "이름 또는 도메인")}</span><input type="search" name="search" value=search.to_owned()/></label>
                </div>
                <button class="plain">{t!(language, "Search", "검색")}</button>
            </form>
            <form class="stack" method="post" action=format!("/login/{login}/choose")>{providers.into_iter().map(choice).collect_view()}</form>
            {note.map(|note| view! { <p class="empty">{note}</p> })}
        </div>
    })
}

pub fn consent(app: &App, client: Client, login: &str, question: ConsentQuestion) -> Response {
    let (language, ConsentQuestion { service, values, digest }) = (client.language, question);
    let lead = match values.is_empty() {
        true => t!(language, "It will learn only that you have signed in.", "로그인했다는 사실만 전달됩니다."),
        false => t!(language, "It will receive exactly this.", "다음 정보만 전달됩니다."),
    };
    let entry = move |(label, values): (Text, Vec<String>)| {
        view! { <div><dt>{label.of(language).to_owned()}</dt>{values.into_iter().map(|value| view! { <dd>{value}</dd> }).collect_view()}</div> }
    };
    Page::new(app, client, t!(language, "Share with {service}?", "{service}에 정보를 제공할까요?")).with(view! {
        <p class="lead">{lead}</p>
        <form class="stack card" method="post" action=format!("/login/{login}/consent")>
            <dl>{values.into_iter().map(entry).collect_view()}</dl>
            <small>
                {t!(language, "You are asked again when it changes. You can withdraw your consent under “My data”.", "정보가 바뀌면 다시 묻습니다. 동의는 “내 정보”에서 철회할 수 있습니다.")}
            </small>
            <div class="actions">
                <button name="agreed_to" value=digest>{t!(language, "Share and continue", "동의하고 계속")}</button>
                <button class="plain">{t!(language, "Do not share", "동의하지 않음")}</button>
            </div>
        </form>
    })
}
