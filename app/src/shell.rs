//! The document around the app.

use axum::http::{HeaderValue, header::CONTENT_SECURITY_POLICY};
use gramhub_model::Word;
use leptos::{nonce::use_nonce, prelude::*};
use leptos_axum::ResponseOptions;
use leptos_meta::MetaTags;

use crate::{App, Visit};

#[derive(Clone, Copy)]
pub struct Assets {
    pub style: &'static str,
    pub icon: &'static str,
    /// The script and the wasm. Without them the pages work as plain forms.
    pub hydration: Option<(&'static str, &'static str)>,
}

pub fn shell(assets: Assets) -> impl IntoView {
    let nonce = use_nonce().map(|nonce| nonce.to_string()).unwrap_or_default();
    let policy = format!(
        "default-src 'none'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    );
    if let (Some(response), Ok(policy)) = (use_context::<ResponseOptions>(), HeaderValue::from_str(&policy)) {
        response.insert_header(CONTENT_SECURITY_POLICY, policy);
    }
    // Leaving the page aborts the download, which is no error. Without the wasm the forms work as plain ones.
    let start = assets.hydration.map(|(script, wasm)| {
        let code = format!(
            "import init, {{hydrate}} from '{script}'; init({{module_or_path: '{wasm}'}}).then(hydrate, console.warn);"
        );
        view! { <script type="module" nonce=nonce inner_html=code></script> }
    });
    view! {
        <!DOCTYPE html>
        <html lang=Visit::current().map(|visit| visit.language).unwrap_or_default().word()>
            <head>
                <meta charset="utf-8"/>
                <meta name="viewport" content="width=device-width, initial-scale=1"/>
                <link rel="stylesheet" href=assets.style/>
                <link rel="icon" href=assets.icon/>
                {start}
                <MetaTags/>
            </head>
            <body><App/></body>
        </html>
    }
}
