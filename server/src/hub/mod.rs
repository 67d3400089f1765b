//! trustHUB over HTTP.

mod login;
mod pages;
mod saml;

pub use login::routes as browser_routes;
pub use saml::{inbound, routes as saml_routes};
