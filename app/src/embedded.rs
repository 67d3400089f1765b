//! Parts of pages that a login shows too, where no wasm is loaded.

use gramhub_model::{
    Explanation, Language,
    views::{Offer, Policy},
};
use leptos::prelude::*;

use crate::{
    pages::{
        research::{offer_fields, policy_fields},
        tenant::explanation,
    },
    site::Site,
};

fn html(language: Language, view: impl FnOnce() -> AnyView) -> String {
    Owner::new().with(|| {
        provide_context(Site { language, ..Site::default() });
        view().to_html()
    })
}

pub fn explanation_html(language: Language, of: Explanation) -> String {
    html(language, || explanation(of))
}

pub fn offer_html(language: Language, offer: Offer) -> String {
    html(language, || offer_fields(offer))
}

pub fn policy_html(language: Language, policy: Policy) -> String {
    html(language, || policy_fields(Some(policy)))
}

/// As an SVG element. None for text that is too long for one.
pub fn qr_code(text: &str) -> Option<String> {
    let document = qrcode::QrCode::new(text).ok()?.render::<qrcode::render::svg::Color>().build();
    Some(document[document.find("<svg")?..].to_owned())
}
