//! The parts that our own messages share.

use crate::xml::Element;
use crate::xml::ns::{SAML, SAMLP};
use crate::{Result, Time, limits, names, time};

/// A fresh identifier for a message or an assertion.
pub fn new_id() -> Result<String> {
    let mut random = [0; 20];
    openssl::rand::rand_bytes(&mut random)?;
    Ok(format!("_{}", hex::encode(random)))
}

/// Gives a message or an assertion its ID, version, date and issuer.
pub fn issued(element: Element, id: &str, issuer: &str, now: Time) -> Element {
    element
        .attr("ID", id)
        .attr("Version", "2.0")
        .attr("IssueInstant", time::format(now))
        .child(SAML.element("Issuer").text(issuer))
}

pub struct Status<'a> {
    pub code: &'static str,
    pub reason: Option<&'static str>,
    pub message: Option<&'a str>,
}

impl Status<'_> {
    pub const SUCCESS: Self = Self { code: names::STATUS_SUCCESS, reason: None, message: None };

    pub fn element(&self) -> Element {
        let code = |value| SAMLP.element("StatusCode").attr("Value", value);
        SAMLP
            .element("Status")
            .child(code(self.code).children(self.reason.map(code)))
            .children(self.message.map(|message| SAMLP.element("StatusMessage").prose(message)))
    }
}

pub fn response(issuer: &str, in_response_to: Option<&str>, status: &Status, now: Time) -> Result<Element> {
    Ok(issued(SAMLP.element("Response"), &new_id()?, issuer, now)
        .optional_attr("InResponseTo", in_response_to)
        .child(status.element()))
}

/// An assertion for one audience, still without statements.
pub fn assertion(
    issuer: &str,
    subject: Element,
    audience: &str,
    proxies_allowed: Option<u32>,
    now: Time,
) -> Result<Element> {
    let conditions = SAML
        .element("Conditions")
        .attr("NotBefore", time::format(now))
        .attr("NotOnOrAfter", end_of_validity(now))
        .child(SAML.element("AudienceRestriction").child(SAML.element("Audience").text(audience)))
        .children(proxies_allowed.map(|count| SAML.element("ProxyRestriction").attr("Count", count.to_string())));
    Ok(issued(SAML.element("Assertion"), &new_id()?, issuer, now).child(subject).child(conditions))
}

pub fn end_of_validity(now: Time) -> String {
    time::format(now + limits::ASSERTION_VALIDITY)
}
