//! OpenID Connect's messages and their checks, for the hub as a provider and as a client. Times are in seconds.

pub mod authorization;
mod client;
mod error;
pub mod jose;
mod parameters;
pub mod upstream;

pub use client::{Client, Credentials};
pub use error::{Code, Error, Result};
pub use parameters::Parameters;

pub type Claims = serde_json::Map<String, serde_json::Value>;

/// Claims that carry OIDC's own meaning: no attribute may take their place.
#[rustfmt::skip]
pub const RESERVED_CLAIMS: &[&str] = &[
    "iss", "aud", "exp", "iat", "nbf", "jti", "nonce", "acr", "amr", "azp", "sid", "auth_time", "at_hash", "events",
    "email_verified", "active", "scope", "client_id", "token_type",
];

/// Adds to the query that `url` may have already.
pub fn with_query(url: &str, pairs: &[(String, String)]) -> String {
    let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    let separator = if url.contains('?') { '&' } else { '?' };
    if query.is_empty() { url.to_owned() } else { format!("{url}{separator}{query}") }
}
