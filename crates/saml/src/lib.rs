//! SAML 2.0 messages and metadata. Protocol only: no database, no HTTP server and no clock of its own.
//!
//! Signing, verifying and decrypting take milliseconds of CPU time, so call them off the async threads.

pub mod aa;
pub mod idp;
pub mod limits;
pub mod logout;
pub mod metadata;
pub mod names;
pub mod sp;

mod binding;
mod certificate;
mod compose;
mod encoding;
mod encryption;
mod error;
mod key_pair;
mod message;
mod signature;
mod soap;
mod subject;
mod time;
mod xml;

pub use binding::{Inbound, Outbound};
pub use certificate::Certificate;
pub use compose::new_id;
pub use error::{Error, ErrorKind, Result};
pub use key_pair::KeyPair;
pub use metadata::{Counts, Endpoint, Entity, Feed, Idp, LogoutEndpoint, Scope, Skipped, Sp};
pub use signature::init;
pub use sp::Assertion;
pub use subject::{Attribute, NameId};
pub use time::Time;
