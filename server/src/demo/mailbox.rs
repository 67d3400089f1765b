//! Shows the mail that went to files.

use std::{path::Path, sync::Arc};

use axum::{Extension, extract::State, response::Response};
use leptos::prelude::*;

use super::Demo;
use crate::web::{App, Client, page::Page};

const SHOWN: usize = 30;

fn newest(folder: &Path) -> Vec<String> {
    let mut files: Vec<_> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    files.sort_by_cached_key(|file| file.metadata().and_then(|it| it.modified()).ok());
    files.iter().rev().take(SHOWN).filter_map(|file| std::fs::read_to_string(file).ok()).collect()
}

fn letter(file: &str, base_url: &str) -> AnyView {
    let (head, body) = file.split_once("\n\n").unwrap_or_default();
    let header = |name| head.lines().find_map(|line| line.strip_prefix(name)).unwrap_or_default().to_owned();
    let line = |line: &str| match line.strip_prefix(base_url) {
        Some(_) => view! { <a href=line.to_owned()>{line.to_owned()}</a> "\n" }.into_any(),
        None => format!("{line}\n").into_any(),
    };
    view! {
        <section class="card"><h2>{header("Subject: ")}</h2><small>"→ " {header("To: ")}</small><p class="lines">{body.lines().map(line).collect_view()}</p></section>
    }
    .into_any()
}

pub async fn page(State(app): State<App>, client: Client, Extension(demo): Extension<Arc<Demo>>) -> Response {
    let (language, base) = (client.language, app.service.url("/"));
    let letters: Vec<_> = newest(&demo.mail_folder).iter().map(|file| letter(file, &base)).collect();
    let none = letters.is_empty().then(|| view! { <p class="empty">{t!(language, "None yet. Ask to join a group, then reload.", "아직 없습니다. 그룹 가입을 신청한 뒤 새로 고치세요.")}</p> });
    Page::new(&app, client, t!(language, "Mail that the hub has sent", "허브가 보낸 메일")).with(view! {
        <p class="lead"><a href="/demo">{t!(language, "Back to the tour", "둘러보기로 돌아가기")}</a></p>
        {none}{letters}
    })
}
