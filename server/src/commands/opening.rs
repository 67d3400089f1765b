//! Opening the installation, with the settings that shape its identifiers and values as its server last had them.

use std::collections::BTreeMap;

use gramhub_model::Result;
use gramhub_service::{Clock, Service};
use url::Url;

use crate::settings::{Settings, is_loopback};

/// Kept among the settings, though it is none: the scope of the last start with a public address.
const PUBLIC_SCOPE: &str = "public scope";

async fn open_with(settings: &Settings) -> Result<Service> {
    Service::open(&settings.data(), settings.get("database"), settings.config()?, Clock::System).await
}

/// Takes those of `served` that are not set.
async fn inherit(service: Service, settings: &Settings, mut served: BTreeMap<String, String>) -> Result<Service> {
    served.retain(|key, value| !settings.is_set(key) && settings.get(key) != Some(value));
    if served.is_empty() {
        return Ok(service);
    }
    service.close().await;
    open_with(&served.iter().fold(settings.clone(), |settings, (key, value)| settings.with(key, value))).await
}

/// For a command, which is seldom given the server's flags.
pub(super) async fn open(settings: &Settings) -> Result<Service> {
    let service = open_with(settings).await?;
    let mut served = service.served_with().await?;
    served.remove(PUBLIC_SCOPE);
    inherit(service, settings, served).await
}

/// A hub that moves to another host keeps its scope, or every `sub` would change. A trial on loopback sets none.
pub(super) async fn open_to_serve(settings: &Settings) -> Result<Service> {
    let service = open_with(settings).await?;
    let mut public_scope = service.served_with().await?.remove(PUBLIC_SCOPE);
    let inherited = public_scope.iter().map(|scope| ("scope".to_owned(), scope.clone())).collect();
    let service = inherit(service, settings, inherited).await?;
    let config = service.config();
    if let Some(old) = public_scope.as_ref().filter(|old| **old != config.scope) {
        tracing::warn!(old, new = config.scope, "the scope has changed, and with it everyone's subject-id and sub");
    }
    if Url::parse(&config.base_url).is_ok_and(|url| !is_loopback(&url)) {
        public_scope = Some(config.scope.clone());
    }
    let now_served = [
        ("url", Some(config.base_url.as_str())),
        ("scope", Some(&config.scope)),
        ("entitlement_prefix", Some(&config.entitlement_prefix)),
        ("utc_offset", settings.get("utc_offset")),
        (PUBLIC_SCOPE, public_scope.as_deref()),
    ];
    let now_served = now_served.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?.to_owned())));
    service.note_served_with(&now_served.collect()).await?;
    Ok(service)
}
