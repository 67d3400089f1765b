//! Opening the installation, with the settings that shape its identifiers and values as its server last had them.

use std::collections::BTreeMap;

use gramhub_model::Result;
use gramhub_service::{Clock, Service};
use url::Url;

use crate::settings::{Settings, is_loopback};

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
    let served = service.served_with().await?;
    inherit(service, settings, served).await
}

/// A hub that moves to another host keeps its scope, or every `sub` would change. A trial on loopback leaves none.
pub(super) async fn open_to_serve(settings: &Settings) -> Result<Service> {
    let service = open_with(settings).await?;
    let mut served = service.served_with().await?;
    let was_public = served.get("url").and_then(|url| Url::parse(url).ok()).is_some_and(|url| !is_loopback(&url));
    served.retain(|key, _| was_public && key == "scope");
    let service = inherit(service, settings, served.clone()).await?;
    let config = service.config();
    if let Some(old) = served.get("scope").filter(|old| **old != config.scope) {
        tracing::warn!(old, new = config.scope, "the scope has changed, and with it everyone's subject-id and sub");
    }
    let now_served = [
        ("url", config.base_url.as_str()),
        ("scope", &config.scope),
        ("entitlement_prefix", &config.entitlement_prefix),
        ("utc_offset", settings.get("utc_offset").unwrap_or_default()),
    ];
    service.note_served_with(&now_served.map(|(key, value)| (key.to_owned(), value.to_owned())).into()).await?;
    Ok(service)
}
