//! What a sample service shows: a shared folder for each group that a login brought, and all that it received.

use axum::response::Response;
use leptos::prelude::*;

use crate::web::{App, Client, page::Page};

#[derive(Clone, Copy)]
pub struct Sample {
    pub name: (&'static str, &'static str),
    pub path: &'static str,
}

pub struct Received {
    pub name: String,
    pub groups: Vec<String>,
    pub all: Vec<(String, Vec<String>)>,
}

impl Sample {
    fn page(self, app: &App, client: Client, title: String, content: impl IntoView + 'static) -> Response {
        let language = client.language;
        let site = language.pick(self.name.0, self.name.1).to_owned();
        Page { site, reloads: false, is_sample: true, ..Page::new(app, client, title) }.with(view! {
            {content}
            <div class="actions">
                <a class="button" href="/demo">{t!(language, "Back to the tour", "둘러보기로 돌아가기")}</a>
                <a class="button plain" href=self.path>{t!(language, "Sign in again", "다시 로그인")}</a>
            </div>
        })
    }

    pub fn refusal(self, app: &App, client: Client, why: String) -> Response {
        self.page(
            app,
            client,
            t!(client.language, "You are not signed in", "로그인되지 않았습니다"),
            view! { <p class="lead">{why}</p> },
        )
    }

    pub fn welcome(
        self,
        app: &App,
        client: Client,
        Received { name, groups, all }: Received,
        note: String,
    ) -> Response {
        let language = client.language;
        let none = groups.is_empty().then(|| {
            view! { <p class="empty">{t!(language, "None: you are in no group. Ask to join one in Gramhub.", "소속 그룹이 없어 폴더가 없습니다. Gramhub에서 가입을 신청하세요.")}</p> }
        });
        let entry = |(name, values): (String, Vec<String>)| view! { <div><dt>{name}</dt>{values.is_empty().then(|| view! { <dd>"–"</dd> })}{values.into_iter().map(|value| view! { <dd>{value}</dd> }).collect_view()}</div> };
        let content = view! {
            <section class="card">
                <h2>{t!(language, "Shared folders", "공유 폴더")}</h2>
                <ul class="folders">{groups.into_iter().map(|group| view! { <li>{group}</li> }).collect_view()}</ul>
                {none}
            </section>
            <section class="card">
                <h2>{t!(language, "What this service received", "이 서비스가 받은 정보")}</h2>
                <dl>{all.into_iter().map(entry).collect_view()}</dl>
                <small>{note}</small>
            </section>
        };
        self.page(app, client, t!(language, "Hello, {name}", "{name} 님, 안녕하세요"), content)
    }
}
