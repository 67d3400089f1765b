//! The attribute authority: AttributeQuery over SOAP 1.1.

mod query;
mod response;

pub use crate::soap::fault;
pub use query::{Query, claimed_id, claimed_issuer, validate_query};
pub use response::{Refusal, refuse, respond};
