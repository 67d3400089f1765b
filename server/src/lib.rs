//! The `gramhub` program: settings, commands, and the adapters between HTTP and the service layer.
#![recursion_limit = "256"]

/// Text in `$language`, from an English and a Korean format string.
macro_rules! t {
    ($language:expr, $en:literal, $ko:literal $(,)?) => {
        match $language {
            gramhub_model::Language::English => format!($en),
            gramhub_model::Language::Korean => format!($ko),
        }
    };
}

mod api;
pub mod commands;
pub mod demo;
mod hub;
mod jobs;
pub mod mail;
mod scim;
pub mod settings;
mod voot;
pub mod web;

use gramhub_model::{Error, ErrorKind, Text};

/// An error for whoever runs a command or calls an API: those speak English.
fn invalid(message: impl std::fmt::Display) -> Error {
    ErrorKind::Invalid.because(Text::same(&message.to_string()))
}
