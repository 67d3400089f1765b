//! The page's own address, and links to others.

use leptos::prelude::*;
use leptos_router::{
    hooks::{use_location, use_params_map},
    params::ParamsMap,
};
use url::form_urlencoded::Serializer;

#[derive(Clone, PartialEq)]
pub struct Address {
    pub path: String,
    parameters: ParamsMap,
    query: ParamsMap,
}

impl Address {
    pub fn watched() -> Memo<Self> {
        let (location, parameters) = (use_location(), use_params_map());
        Memo::new(move |old: Option<&Self>| {
            let new = Self { path: location.pathname.get(), parameters: parameters.get(), query: location.query.get() };
            // The router tells a page that is being left the next one's path. It must not load again for that.
            old.filter(|old| old.path != new.path && old.parameters == new.parameters).cloned().unwrap_or(new)
        })
    }

    /// From the path or the query. Absent is empty.
    pub fn get(&self, name: &str) -> String {
        self.parameters.get(name).or_else(|| self.query.get(name)).unwrap_or_default()
    }

    pub fn page(&self) -> u32 {
        self.get("page").parse().unwrap_or(0)
    }

    /// `path` with this page's query, and `name` set to `value`.
    pub fn carried_to(&self, path: &str, name: &str, value: &str) -> String {
        let kept: Vec<_> = self.query.clone().into_iter().filter(|(key, _)| key != name).collect();
        let pairs: Vec<_> =
            kept.iter().map(|(key, value)| (key.as_ref(), value.as_str())).chain([(name, value)]).collect();
        link(path, &pairs)
    }
}

/// Empty values are left out.
pub fn link(path: &str, query: &[(&str, &str)]) -> String {
    let query =
        Serializer::new(String::new()).extend_pairs(query.iter().filter(|(_, value)| !value.is_empty())).finish();
    if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
}
