//! All of Gramhub's SQL. Each query is written once, as a method of [`Db`], and runs on SQLite and PostgreSQL.

mod attributes;
mod db;
mod ephemeral;
mod events;
mod feeds;
mod grants;
mod groups;
mod hub_sessions;
mod installation;
mod invites;
mod member_lists;
mod members;
mod notices;
mod open;
mod outbox;
mod people;
mod providers;
mod query_services;
mod requests;
mod second_factors;
mod tenant_admins;
mod tenants;
#[cfg(feature = "testing")]
pub mod testing;
mod tokens;
mod value;
mod vos;

pub use attributes::*;
pub use db::Db;
pub use events::*;
pub use feeds::*;
pub use grants::*;
pub use hub_sessions::*;
pub use installation::*;
pub use invites::*;
pub use member_lists::*;
pub use members::*;
pub use open::Store;
pub use outbox::*;
pub use people::*;
pub use providers::*;
pub use query_services::*;
pub use requests::*;
pub use second_factors::*;
pub use tenants::*;
pub use tokens::*;
