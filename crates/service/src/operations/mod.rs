//! Running an installation: backups, key rollover, retention, and its status.

mod backup;
mod retention;
mod rollover;
mod status;
