use roxmltree::Node;
use serde::{Deserialize, Serialize};

use super::{Expected, conditions};
use crate::error::malformed;
use crate::subject::subject_name;
use crate::xml::Read;
use crate::xml::ns::SAML;
use crate::{Attribute, ErrorKind, NameId, Result, Time, limits, message, time};

/// What a home IdP said, after every check that needs no memory.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Assertion {
    pub id: String,
    pub issuer: String,
    pub name_id: Option<NameId>,
    /// The NameID's qualifiers, which a logout request must repeat.
    pub name_qualifier: Option<String>,
    pub sp_name_qualifier: Option<String>,
    pub attributes: Vec<Attribute>,
    pub authn_instant: Time,
    pub authn_context: Option<String>,
    pub session_index: Option<String>,
    pub session_not_on_or_after: Option<Time>,
    /// At least one, which is the reader.
    pub proxies_allowed: Option<u32>,
    /// From then on it is refused as expired, skew included. Until then a replay mark must stop it.
    pub usable_until: Time,
}

/// `assertion` must be verified bytes.
pub(super) fn read(assertion: Node, expected: &Expected, response_is_signed: bool, now: Time) -> Result<Assertion> {
    message::check_version(assertion.demand(SAML, "Assertion")?)?;
    message::check_issuer(assertion, &expected.idp.entity_id)?;
    let subject = assertion.one(SAML, "Subject")?;
    let fresh_until = message::check_fresh(assertion, limits::ASSERTION_AGE, now)?;
    let conditions_end = conditions::check_conditions(assertion, expected.entity_id, now)?;
    let bearer_end = conditions::check_bearer(subject, expected, response_is_signed, now)?;

    let statement = assertion.all(SAML, "AuthnStatement").next();
    let statement = statement.ok_or_else(|| malformed("The assertion has no AuthnStatement."))?;
    let authn_instant = statement.required_time("AuthnInstant")?;
    time::check_begun("The sign-in", authn_instant, now)?;
    let class = statement.one(SAML, "AuthnContext")?.optional(SAML, "AuthnContextClassRef")?;

    let name = subject_name(subject, expected.decryption_keys)?;
    Ok(Assertion {
        id: message::id(assertion)?.to_owned(),
        issuer: expected.idp.entity_id.clone(),
        session_not_on_or_after: session_end(assertion, now)?,
        name_qualifier: name.as_ref().and_then(|name| name.name_qualifier.clone()),
        sp_name_qualifier: name.as_ref().and_then(|name| name.sp_name_qualifier.clone()),
        name_id: name.map(|name| name.name_id),
        attributes: attributes(assertion)?,
        authn_instant,
        authn_context: class.map(Read::token).transpose()?,
        session_index: statement.exact_attr("SessionIndex").map(str::to_owned),
        proxies_allowed: conditions::proxies_allowed(assertion)?,
        usable_until: conditions_end.into_iter().fold(fresh_until.min(bearer_end), Time::min) + limits::SKEW,
    })
}

fn session_end(assertion: Node, now: Time) -> Result<Option<Time>> {
    let mut earliest = None;
    for statement in assertion.all(SAML, "AuthnStatement") {
        earliest = time::earliest(earliest, statement.time("SessionNotOnOrAfter")?);
    }
    if let Some(end) = earliest {
        time::check_not_ended("The session at the identity provider", end, now)?;
    }
    Ok(earliest)
}

fn attributes(assertion: Node) -> Result<Vec<Attribute>> {
    // Passing over one could let someone past a rule that denies by attribute.
    if !assertion.along(&[(SAML, "AttributeStatement"), (SAML, "EncryptedAttribute")]).is_empty() {
        let detail = "The assertion has separately encrypted attributes; encrypt the whole assertion instead.";
        return Err(ErrorKind::Undecryptable.because(detail));
    }
    Attribute::read_all(assertion.along(&[(SAML, "AttributeStatement"), (SAML, "Attribute")]).into_iter())
}
