use std::iter::successors;

use roxmltree::Node;

use super::{Assertion, assertion, trust};
use crate::error::{malformed, quoted};
use crate::xml::Read;
use crate::xml::ns::{SAML, SAMLP};
use crate::{ErrorKind, Idp, Inbound, KeyPair, Result, Time, limits, message, names, signature};

/// The login that a response must belong to.
#[derive(Debug, Clone, PartialEq)]
pub struct Expected<'a> {
    pub idp: &'a Idp,
    pub entity_id: &'a str,
    pub acs_url: &'a str,
    pub request_id: &'a str,
    pub decryption_keys: &'a [KeyPair],
}

/// The unverified `InResponseTo`: good for finding the login, and for nothing else.
pub fn claimed_request_id(inbound: &Inbound) -> Result<Option<String>> {
    let document = inbound.parse()?;
    let claimed = document.root_element().demand(SAMLP, "Response")?.attr("InResponseTo");
    Ok(claimed.filter(|id| (1..=limits::ID_BYTES).contains(&id.len())).map(str::to_owned))
}

/// Checks everything but replay, scopes and whether the authentication context is good enough.
pub fn validate(inbound: &Inbound, expected: &Expected, now: Time) -> Result<Assertion> {
    if !inbound.came_by_post {
        return Err(malformed("A response must come by POST, not in a URL."));
    }
    let document = inbound.parse()?;
    let received = document.root_element().demand(SAMLP, "Response")?;
    trust::check_layout(received)?;

    let is_signed = signature::is_signed(received);
    let trusted = if is_signed {
        signature::verify(received, &expected.idp.signing_certificates)?.read(|response| {
            check_envelope(response, expected, true, now)?;
            trust::assertion_of_signed(response, received, expected)
        })?
    } else {
        // Unsigned, the envelope can be a reason to refuse but never one to accept.
        check_envelope(received, expected, false, now)?;
        trust::assertion_of_unsigned(received, expected)?
    };
    trusted.read(|node| assertion::read(node, expected, is_signed, now))
}

fn check_envelope(response: Node, expected: &Expected, is_signed: bool, now: Time) -> Result<()> {
    message::check_version(response)?;
    message::id(response)?;
    if response.optional(SAML, "Issuer")?.is_some() {
        message::check_issuer(response, &expected.idp.entity_id)?;
    }
    message::check_destination(response, expected.acs_url, is_signed)?;
    if response.attr("InResponseTo") != Some(expected.request_id) {
        return Err(ErrorKind::WrongRequest.because("The response does not answer the request of this login."));
    }
    message::check_fresh(response, limits::ASSERTION_AGE, now)?;
    check_status(response.one(SAMLP, "Status")?)
}

/// The StatusMessage stays out of the error: it is free text, and may name the person.
fn check_status(status: Node) -> Result<()> {
    let nested = successors(Some(status.one(SAMLP, "StatusCode")?), |code| code.all(SAMLP, "StatusCode").next());
    let codes = nested.take(3).map(|code| code.required_attr("Value")).collect::<Result<Vec<_>>>()?;
    if codes.first() == Some(&names::STATUS_SUCCESS) {
        return Ok(());
    }
    let kind = if codes.contains(&names::STATUS_NO_PASSIVE) { ErrorKind::NoPassive } else { ErrorKind::Declined };
    let codes = codes.into_iter().map(quoted).collect::<Vec<_>>().join(", ");
    Err(kind.because(format!("The identity provider declined the login, with the status {codes}.")))
}
