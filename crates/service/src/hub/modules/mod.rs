//! The modules that a login passes, a file each. `pipeline` gives their order.

pub(super) mod consent;
pub(super) mod discovery;
mod external;
pub(super) mod filter;
pub(super) mod home_login;
