//! What researchers do: find VOs, join them and leave.

mod directory;
mod home;
mod invitation;
mod join;
mod offer;
mod overview;
mod standing;

pub use directory::{directory, new_vo};
pub use home::home;
pub use invitation::invitation;
pub use join::join;
#[cfg(feature = "ssr")]
pub use offer::{offer_fields, policy_fields};
pub use overview::overview;
pub use standing::seat_badges;
