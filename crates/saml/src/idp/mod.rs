//! The hub as an IdP: it judges a service's request, and answers it.

mod request;
mod response;

pub use request::{AuthnRequest, claimed_issuer, validate_request};
pub use response::{Answer, Refusal, refuse, respond};
