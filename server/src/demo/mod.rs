//! The demo: sample home providers and services that speak real SAML and OIDC with the hub, and sample data.

mod home;
mod mailbox;
mod notebook;
mod received;
mod samples;
mod social;
mod start;
mod storage;

use std::{path::PathBuf, sync::Arc};

use axum::{
    Extension, Router,
    routing::{get, post},
};
use gramhub_model::{Error, Result};
use gramhub_oidc::upstream::discovery_url;
use gramhub_saml::{Entity, Idp, KeyPair, Sp, metadata::Description};
use gramhub_service::{
    Service,
    apply::{Declaration, Fetched, Files},
    gram::ImportMode,
    hub::{HubRole, read_metadata},
};

use crate::web::App;

pub struct Demo {
    /// Made anew at each start and kept nowhere, so that the demo's data trusts nobody once it has stopped.
    homes: Vec<(&'static samples::Institution, KeyPair)>,
    storage_key: KeyPair,
    social: social::Social,
    hub_as_service: Sp,
    hub_as_idp: Idp,
    mail_folder: PathBuf,
}

async fn new_key(service: &Service) -> Result<KeyPair> {
    let now = service.now().utc();
    tokio::task::spawn_blocking(move || KeyPair::generate("demo", 2048, now))
        .await
        .map_err(Error::internal)?
        .map_err(Error::internal)
}

fn description(service: &Service, entity_id: &str, (en, ko): (&str, &str), key: &KeyPair) -> Description {
    Description {
        entity_id: entity_id.to_owned(),
        names: vec![("en".to_owned(), en.to_owned()), ("ko".to_owned(), ko.to_owned())],
        url: service.url("/demo"),
        signing: vec![key.certificate().clone()],
        encryption: vec![key.certificate().clone()],
        ..Description::default()
    }
}

/// The samples know the hub as any peer would: by its metadata.
async fn hub_role<T>(service: &Service, role: HubRole, pick: fn(Entity) -> Option<T>) -> Result<T> {
    let feed = read_metadata(service.own_metadata(role).await?.into(), None, service.now()).await?;
    feed.entities.into_iter().find_map(pick).ok_or_else(|| Error::internal("the hub's metadata lacks a role"))
}

impl Demo {
    /// What visitors changed in the sample data stays from one start to the next.
    pub async fn set_up(service: &Service, mail_folder: PathBuf) -> Result<Self> {
        let is_new = service.claim_for_demo().await?;
        let (storage_key, mut homes) = (new_key(service).await?, Vec::new());
        let mut metadata = vec![("storage", storage::metadata(service, &storage_key))];
        for institution in &samples::INSTITUTIONS {
            let key = new_key(service).await?;
            metadata.push((institution.id, home::metadata(service, institution, &key)));
            homes.push((institution, key));
        }
        let (social, document) =
            (social::Social::new(&new_key(service).await?)?, discovery_url(&service.url(social::PATH)));
        metadata.extend([("secret", social.secret.clone()), (&document, social::configuration(service).to_string())]);
        let fetched =
            |(name, text): (&str, String)| (name.to_owned(), Fetched { origin: name.to_owned(), content: text.into() });
        let files: Files = metadata.into_iter().map(fetched).collect();
        for declared in [samples::EVERY_START].into_iter().chain(is_new.then_some(samples::FIRST_START)) {
            let declaration = Declaration::parse(declared.replace("BASE", &service.config().base_url).as_bytes())?;
            service.apply(&service.console(), &declaration, files.clone(), false).await?;
        }
        if is_new {
            service.import_members(&service.console(), "drive", samples::MEMBERS.into(), ImportMode::Commit).await?;
        }
        let hub_as_service = hub_role(service, HubRole::ServiceProvider, |hub| hub.sp).await?;
        let hub_as_idp = hub_role(service, HubRole::IdentityProvider, |hub| hub.idp).await?;
        Ok(Self { homes, storage_key, social, hub_as_service, hub_as_idp, mail_folder })
    }

    pub fn routes(self) -> Router<App> {
        Router::new()
            .route("/demo", get(start::page))
            .route("/demo/mail", get(mailbox::page))
            .route("/demo/home/{id}", get(home::ask).post(home::answer))
            .route("/demo/storage", get(storage::sign_in))
            .route(storage::ACS, post(storage::folders))
            .route(notebook::PATH, get(notebook::sign_in))
            .route(notebook::CALLBACK, get(notebook::projects))
            .route(social::PATH, get(social::ask).post(social::answer))
            .route("/demo/social/token", post(social::token))
            .route("/demo/social/keys", get(social::keys))
            .layer(Extension(Arc::new(self)))
    }
}
