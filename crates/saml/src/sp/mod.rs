//! The hub as a service: it asks a home IdP to sign someone in, and judges the answer.

mod assertion;
mod conditions;
mod request;
mod response;
mod trust;

pub use assertion::Assertion;
pub use request::{Request, request};
pub use response::{Expected, claimed_request_id, validate};
