//! Small things that many pages show.

use leptos_meta::Title;

use super::*;
use crate::site::site;

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// The page's heading and the window's title.
pub fn heading(text: String, lead: &str) -> AnyView {
    let title = format!("{text} · {}", site().name);
    // The server writes a title as it is; the browser sets it as text.
    let title = if cfg!(feature = "ssr") { escaped(&title) } else { title };
    view! {
        <Title text=title/>
        <h1>{text}</h1>
        {(!lead.is_empty()).then(|| view! { <p class="lead lines">{lead.to_owned()}</p> })}
    }
    .into_any()
}

/// Each tab is an address and its words.
pub fn tabs(tabs: Vec<(String, String)>) -> AnyView {
    tabs_at(&use_location().pathname.get_untracked(), tabs)
}

/// For a page that lies below the tab at `here`.
pub fn tabs_at(here: &str, tabs: Vec<(String, String)>) -> AnyView {
    let tab = |(href, text): (String, String)| {
        let current = (href.split('?').next() == Some(here)).then_some("page");
        view! { <a href=href aria-current=current>{text}</a> }
    };
    view! { <nav class="tabs" aria-label=t!("Sections", "하위 메뉴")>{tabs.into_iter().map(tab).collect_view()}</nav> }
        .into_any()
}

/// `tone` is empty, "accent" or "warn".
pub fn badge(tone: &'static str, text: impl Into<String>) -> AnyView {
    view! { <span class=format!("badge {tone}")>{text.into()}</span> }.into_any()
}

/// In place of an empty list: what to do next.
pub fn empty(advice: String) -> AnyView {
    view! { <p class="empty">{advice}</p> }.into_any()
}

pub fn copyable(text: String) -> AnyView {
    let (copied, content) = (RwSignal::new(false), text.clone());
    let copy = move |_| {
        let _pending = window().navigator().clipboard().write_text(&content);
        copied.set(true);
    };
    view! {
        <div class="copyable">
            <code>{text}</code>
            <button type="button" class="plain scripted" on:click=copy>
                {move || if copied.get() { t!("Copied", "복사됨") } else { t!("Copy", "복사") }}
            </button>
        </div>
    }
    .into_any()
}
