//! What every page knows: the reader's language, and the installation's name and time zone.

use gramhub_model::{Language, Text, Time, Word, Zone};
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Site {
    pub language: Language,
    pub zone: Zone,
    pub name: String,
    pub base_url: String,
    pub is_demo: bool,
}

pub fn site() -> Site {
    use_context().unwrap_or_default()
}

pub fn language() -> Language {
    with_context(|site: &Site| site.language).unwrap_or_default()
}

pub fn said(text: &Text) -> String {
    text.of(language()).to_owned()
}

pub fn label(word: impl Word) -> &'static str {
    word.label(language())
}

pub fn moment(time: Time) -> String {
    site().zone.date_and_time(time)
}

/// The last day on which something that ends at `expiry` counts.
pub fn last_day(expiry: Time) -> String {
    site().zone.last_day(expiry).to_string()
}
