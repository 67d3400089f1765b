mod home_idp;
mod metadata;
mod party;
mod schema;
mod service;
mod xmlsec;

use std::fmt::Debug;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
pub use gramhub_saml::ErrorKind::*;
use gramhub_saml::{Error, ErrorKind, Inbound, Outbound, Time};
pub use home_idp::*;
pub use metadata::*;
pub use party::*;
pub use schema::*;
pub use service::*;
pub use xmlsec::*;

pub const SAML: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
pub const SAMLP: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
pub const MD: &str = "urn:oasis:names:tc:SAML:2.0:metadata";
pub const DS: &str = "http://www.w3.org/2000/09/xmldsig#";

/// Every character that a writer or parser is tempted to change.
pub const AWKWARD: &str = " 홍길동 Zoë R&D <b>\"x\" 'y' ]]> &amp; \r\n\r\t\n😀 ";

pub fn at(clock: &str) -> Time {
    format!("2030-05-01T{clock}Z").parse().unwrap()
}

pub fn now() -> Time {
    at("12:00:00")
}

pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

pub fn unbase64(text: &str) -> Vec<u8> {
    STANDARD.decode(text.split_whitespace().collect::<String>()).unwrap()
}

pub fn posted(xml: &str) -> Inbound {
    Inbound::from_post(&base64(xml), None).unwrap()
}

pub fn posted_xml(outbound: &Outbound) -> String {
    let Outbound::Post { fields, .. } = outbound else { panic!("not a form: {outbound:?}") };
    String::from_utf8(unbase64(&fields[0].1)).unwrap()
}

#[track_caller]
pub fn refused<T: Debug>(outcome: Result<T, Error>, kind: ErrorKind) -> Error {
    let error = outcome.expect_err("it was accepted");
    assert_eq!(error.kind, kind, "{error}");
    error
}

/// The texts of all elements with this local name.
pub fn texts(xml: &str, name: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let found = document.descendants().filter(|node| node.tag_name().name() == name);
    found.map(|node| node.text().unwrap_or_default().to_owned()).collect()
}

/// An attribute's values on all elements with this local name.
pub fn attrs(xml: &str, name: &str, attribute: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let found = document.descendants().filter(|node| node.tag_name().name() == name);
    found.filter_map(|node| node.attribute(attribute)).map(str::to_owned).collect()
}

/// Edits that fail the test when they miss, so that no case passes by changing nothing.
pub trait Edit {
    fn with(&self, old: &str, new: &str) -> String;
    /// The source of the first element of this qualified name that has an end tag.
    fn element(&self, name: &str) -> &str;
    fn without(&self, name: &str) -> String;
}

impl Edit for str {
    #[track_caller]
    fn with(&self, old: &str, new: &str) -> String {
        assert!(self.contains(old), "{old} is not in {self}");
        self.replacen(old, new, 1)
    }

    #[track_caller]
    fn element(&self, name: &str) -> &str {
        let start = [' ', '>'].iter().filter_map(|next| self.find(&format!("<{name}{next}"))).min().unwrap();
        let end_tag = format!("</{name}>");
        &self[start..self.find(&end_tag).unwrap() + end_tag.len()]
    }

    #[track_caller]
    fn without(&self, name: &str) -> String {
        self.with(self.element(name), "")
    }
}
