//! The API's reference page, from the table of calls.

use axum::{extract::State, response::Response};
use gramhub_model::Language;
use leptos::prelude::*;
use serde_json::Value;

use super::{
    call::Entry,
    openapi::{ERRORS, INTRODUCTION, OTHER_IDENTIFIERS},
};
use crate::web::{App, Client, page::Page};

fn kind(schema: &Value) -> String {
    let words = |list: &Vec<Value>| {
        list.iter().filter_map(Value::as_str).filter(|it| *it != "null").collect::<Vec<_>>().join(" or ")
    };
    match (&schema["enum"], &schema["type"]) {
        (Value::Array(choices), _) | (_, Value::Array(choices)) => words(choices),
        (_, kind) => kind.as_str().unwrap_or_default().to_owned(),
    }
}

/// A row for each field, and for the fields within it.
fn rows(schema: &Value, prefix: &str, marks_required: bool) -> Vec<AnyView> {
    let mut rows = Vec::new();
    let is_required = |name: &String| {
        marks_required && schema["required"].as_array().is_some_and(|all| all.iter().any(|it| it == name))
    };
    let mut fields: Vec<_> = schema["properties"].as_object().into_iter().flatten().collect();
    // What most callers need comes first.
    fields.sort_by_key(|(name, _)| match name.as_str() {
        "entity" => 0,
        "eppn" => 1,
        "api_secret" => 5,
        name if OTHER_IDENTIFIERS.contains(&name) => 4,
        _ if is_required(name) => 2,
        _ => 3,
    });
    for (name, field) in fields {
        let path = format!("{prefix}{name}");
        let row = view! {
            <li>
                <div>
                    <strong>{path.clone()}</strong>
                    <code>{kind(field)}{is_required(name).then_some(", required")}</code>
                    " " {field["description"].as_str().map(str::to_owned)}
                </div>
            </li>
        };
        rows.push(row.into_any());
        rows.extend(self::rows(field, &format!("{path}."), false));
        rows.extend(self::rows(&field["items"], &format!("{path}[]."), false));
    }
    rows
}

fn list(title: &'static str, rows: Vec<AnyView>) -> AnyView {
    view! { <div><h3>{title}</h3><ul class="list compact">{rows}</ul></div> }.into_any()
}

fn section(call: &Entry) -> AnyView {
    view! {
        <section class="card" id=call.path>
            <h2><code>"POST " {call.path}</code></h2>
            <p>{format!("{} {}", call.summary(), call.token())}</p>
            <div class="cards">
                {list("Fields", rows(&call.all_fields(), "", true))}
                {list("Answer", rows(&call.answer, "", false))}
            </div>
        </section>
    }
    .into_any()
}

pub async fn send(State(app): State<App>, client: Client) -> Response {
    let calls = super::calls();
    let index =
        calls.iter().map(|call| view! { <li><a href=format!("#{}", call.path)>{call.path}</a></li> }).collect_view();
    let errors =
        ERRORS.iter().map(|(status, text)| view! { <li><div><code>{*status}</code>{*text}</div></li> }).collect_view();
    let example = format!(
        "curl {} -H \"Authorization: Bearer $TOKEN\" -d entity=$VO --data-urlencode \"eppn=$EPPN\"",
        app.service.url("/service/user/attribute")
    );
    let page = Page::new(&app, Client { language: Language::English, ..client }, "API reference".to_owned());
    Page { wide: true, reloads: false, ..page }.with(view! {
        <p class="lead">{INTRODUCTION} " For programs: " <a href="/openapi.json">"openapi.json"</a> "."</p>
        <div class="copyable"><code>{example}</code></div>
        <div class="cards">
            <nav class="card" aria-label="Calls"><h2>"Calls"</h2><ul class="list compact">{index}</ul></nav>
            <section class="card">
                <h2>"Errors"</h2>
                <p><code>r#"{"code": 404, "error": "not_found", "message": "…"}"#</code></p>
                <ul class="list compact">{errors}</ul>
            </section>
        </div>
        {calls.iter().map(section).collect_view()}
    })
}
