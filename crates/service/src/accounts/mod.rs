//! People: how they sign in, their profile and inbox, and what operators do about them.

mod inbox;
mod local;
mod own_data;
mod people;
pub(crate) mod profile;
pub(crate) mod second_factor;
mod sessions;

pub use local::NewAccount;
