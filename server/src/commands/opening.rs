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

/// Takes those of `served` that are not set. `service` was opened with `first`.
async fn inherit(
    service: Service,
    first: &Settings,
    settings: &Settings,
    served: BTreeMap<String, String>,
) -> Result<Service> {
    let unset = served.iter().filter(|(key, _)| !settings.is_set(key));
    let settings = unset.fold(settings.clone(), |settings, (key, value)| settings.with(key, value));
    if settings == *first {
        return Ok(service);
    }
    service.close().await;
    open_with(&settings).await
}

/// For a command, which is seldom given the server's flags.
pub(super) async fn open(settings: &Settings) -> Result<Service> {
    // Until the server's is known: `listen` may give no valid one.
    let first =
        if settings.is_set("url") { settings.clone() } else { settings.clone().with("url", "http://localhost") };
    let service = open_with(&first).await?;
    let mut served = service.served_with().await?;
    served.remove(PUBLIC_SCOPE);
    inherit(service, &first, settings, served).await
}

/// A hub that moves to another host keeps its scope, or every `sub` would change.
pub(super) async fn open_to_serve(settings: &Settings) -> Result<Service> {
    let service = open_with(settings).await?;
    let public_scope = service.served_with().await?.remove(PUBLIC_SCOPE);
    inherit(service, settings, settings, public_scope.map(|scope| ("scope".to_owned(), scope)).into_iter().collect())
        .await
}

/// Once it is certain that this server will run. A trial on loopback sets no scope for its successors.
pub(super) async fn leave_settings(service: &Service, settings: &Settings) -> Result<()> {
    let (config, mut public_scope) = (service.config(), service.served_with().await?.remove(PUBLIC_SCOPE));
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
    service.note_served_with(&now_served.collect()).await
}
