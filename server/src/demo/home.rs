//! A sample home IdP. It asks no password: the visitor picks whom to be.

use std::sync::Arc;

use axum::{
    Extension,
    body::Body,
    extract::{Path, State},
    http::Uri,
    response::Response,
};
use gramhub_model::Result;
use gramhub_saml::{
    Attribute, Inbound, KeyPair, NameId, Outbound, Scope,
    idp::{self, Answer},
    metadata::write_idp,
    names::{CONTEXT_PASSWORD_PROTECTED, NAMEID_TRANSIENT},
    new_id,
};
use gramhub_service::Service;
use leptos::prelude::*;

use super::{
    Demo, description,
    samples::{Account, Institution},
};
use crate::{
    invalid,
    web::{
        App, Client,
        body::{self, Pairs},
        page::{self, Page},
    },
};

fn address(service: &Service, institution: &Institution) -> String {
    service.url(&format!("/demo/home/{}", institution.id))
}

pub fn metadata(service: &Service, institution: &Institution, key: &KeyPair) -> String {
    let scopes = [Scope { value: institution.scope.to_owned(), regexp: false }];
    write_idp(
        &description(service, &institution.entity_id(), institution.name, key),
        &address(service, institution),
        &scopes,
    )
}

/// With a telephone number, which the storage service does not select.
fn attributes(institution: &Institution, account: &Account) -> Vec<Attribute> {
    let (scope, eppn) = (institution.scope, format!("{}@{}", account.user, institution.scope));
    let sent = [
        ("1.3.6.1.4.1.5923.1.1.1.6", eppn.clone()),
        ("0.9.2342.19200300.100.1.3", eppn),
        ("2.16.840.1.113730.3.1.241", account.name.to_owned()),
        ("1.3.6.1.4.1.5923.1.1.1.9", format!("member@{scope}")),
        ("2.5.4.20", "+82 42 555 0100".to_owned()),
    ];
    sent.into_iter()
        .map(|(oid, value)| Attribute { name: format!("urn:oid:{oid}"), friendly_name: None, values: vec![value] })
        .collect()
}

impl Demo {
    fn home(&self, id: &str) -> Result<&(&'static Institution, KeyPair)> {
        self.homes
            .iter()
            .find(|(institution, _)| institution.id == id)
            .ok_or_else(|| invalid("There is no such sample institution."))
    }

    fn respond(&self, service: &Service, id: &str, query: &str, user: &str) -> Result<Outbound> {
        let ((institution, key), now) = (self.home(id)?, service.now().utc());
        let account = institution.account(user)?;
        let respond = || {
            let request = idp::validate_request(
                &Inbound::from_redirect(query)?,
                &self.hub_as_service,
                &address(service, institution),
                now,
            )?;
            let answer = Answer {
                proxies_allowed: None,
                issuer: &institution.entity_id(),
                name_id: &NameId { value: new_id()?, format: Some(NAMEID_TRANSIENT.to_owned()) },
                attributes: &attributes(institution, account),
                authn_instant: now,
                authn_context: CONTEXT_PASSWORD_PROTECTED,
                authenticating_authority: None,
                session_index: &new_id()?,
                encrypt: true,
            };
            idp::respond(&answer, &request, &self.hub_as_service, key, now)
        };
        respond().map_err(invalid)
    }
}

pub async fn ask(
    State(app): State<App>,
    client: Client,
    Extension(demo): Extension<Arc<Demo>>,
    Path(id): Path<String>,
) -> Response {
    demo.home(&id).map_or_else(
        |error| page::failure(&app, client, &error),
        |(institution, _)| account_page(&app, client, institution),
    )
}

pub fn account_page(app: &App, client: Client, institution: &'static Institution) -> Response {
    let language = client.language;
    let choice = move |it: &Account| {
        view! { <button class="choice" name="user" value=it.user><strong>{it.name}</strong><small>{language.pick(it.part.0, it.part.1)}</small></button> }
    };
    let site = language.pick(institution.name.0, institution.name.1).to_owned();
    // With no action, the form keeps the request in its address.
    Page { site, is_sample: true, ..Page::new(app, client, t!(language, "Sign in as", "로그인할 사람 선택")) }.with(view! {
        <p class="lead">{t!(language, "A real institution would ask for a password here. It knows nothing of teams.", "실제 기관이라면 여기서 비밀번호를 묻습니다. 기관은 팀에 대해 알지 못합니다.")}</p>
        <form class="stack card" method="post">{institution.accounts.iter().map(choice).collect_view()}</form>
    })
}

pub async fn answer(
    State(app): State<App>,
    client: Client,
    Extension(demo): Extension<Arc<Demo>>,
    Path(id): Path<String>,
    uri: Uri,
    body: Body,
) -> Response {
    let form = Pairs::parse(body::read(body, 1024).await.unwrap_or_default());
    match tokio::task::block_in_place(|| {
        demo.respond(&app.service, &id, uri.query().unwrap_or_default(), form.text("user"))
    }) {
        Ok(response) => page::carry(&app, client, response),
        Err(error) => page::failure(&app, client, &error),
    }
}
