use serde::{Deserialize, Serialize};

use super::Query;
use crate::compose::{self, Status};
use crate::signature::sign;
use crate::soap;
use crate::xml::ns::SAML;
use crate::{Attribute, KeyPair, Result, Sp, Time, names};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Refusal {
    RequestDenied,
    UnknownPrincipal,
    InvalidAttrNameOrValue,
    Responder,
}

/// A signed answer with exactly `attributes`: narrowing them to what was asked for is the caller's part.
/// With no value to give it is a success with no assertion, as SAML prescribes.
pub fn respond(
    issuer: &str,
    query: &Query,
    sp: &Sp,
    attributes: &[Attribute],
    key: &KeyPair,
    now: Time,
) -> Result<String> {
    let mut response = compose::response(issuer, Some(&query.id), &Status::SUCCESS, now)?;
    if let Some(statement) = Attribute::statement(attributes) {
        let name_id = (query.name_id.element())
            .optional_attr("NameQualifier", query.name_qualifier.as_deref())
            .optional_attr("SPNameQualifier", query.sp_name_qualifier.as_deref());
        let subject = SAML.element("Subject").child(name_id);
        let assertion = compose::assertion(issuer, subject, &sp.entity_id, None, now)?.child(statement);
        response = response.child(if sp.wants_signed_assertions { sign(assertion, key)? } else { assertion });
    }
    soap::envelope(sign(response, key)?).to_xml()
}

/// A signed answer that gives a reason and no attributes.
pub fn refuse(
    status: Refusal,
    message: &str,
    issuer: &str,
    in_response_to: Option<&str>,
    key: &KeyPair,
    now: Time,
) -> Result<String> {
    let (code, reason) = match status {
        Refusal::RequestDenied => (names::STATUS_REQUESTER, Some(names::STATUS_REQUEST_DENIED)),
        Refusal::UnknownPrincipal => (names::STATUS_REQUESTER, Some(names::STATUS_UNKNOWN_PRINCIPAL)),
        Refusal::InvalidAttrNameOrValue => (names::STATUS_REQUESTER, Some(names::STATUS_INVALID_ATTR_NAME_OR_VALUE)),
        Refusal::Responder => (names::STATUS_RESPONDER, None),
    };
    let status = Status { code, reason, message: Some(message).filter(|message| !message.is_empty()) };
    soap::envelope(sign(compose::response(issuer, in_response_to, &status, now)?, key)?).to_xml()
}
