//! trustHUB: a login's way from a service to the person's home provider and back.

mod flow;
mod home;
pub(crate) mod keys;
mod login;
mod modules;
mod own_metadata;
mod pipeline;
pub(crate) mod saml;
mod step;

pub use login::Browser;
pub use own_metadata::{HubRole, paths};
pub use saml::peers::read_metadata;
pub use step::{Begun, ConsentQuestion, Discovery, ProviderChoice, Step};
