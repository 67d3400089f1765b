//! For whom, where and until when an assertion holds.

use roxmltree::Node;

use super::Expected;
use crate::error::{malformed, quoted};
use crate::xml::Read;
use crate::xml::ns::SAML;
use crate::{ErrorKind, Result, Time, names, time};

/// Returns the conditions' end, if they have one.
pub fn check_conditions(assertion: Node, entity_id: &str, now: Time) -> Result<Option<Time>> {
    let no_audience = || ErrorKind::WrongAudience.because("The assertion names no audience.");
    let conditions = assertion.optional(SAML, "Conditions")?.ok_or_else(no_audience)?;
    conditions.all(SAML, "AudienceRestriction").next().ok_or_else(no_audience)?;
    for condition in conditions.elements() {
        if condition.is(SAML, "AudienceRestriction") {
            check_audience(condition, entity_id)?;
        } else if !condition.is(SAML, "OneTimeUse") && !condition.is(SAML, "ProxyRestriction") {
            let name = quoted(condition.name());
            return Err(malformed(format!("The assertion has a condition that the hub cannot honour: {name}.")));
        }
    }
    check_period("The assertion", conditions, now)
}

/// How many proxies may follow one another, if the assertion says. The hub is one, and serves any audience.
pub fn proxies_allowed(assertion: Node) -> Result<Option<u32>> {
    let Some(restriction) = assertion.one(SAML, "Conditions")?.optional(SAML, "ProxyRestriction")? else {
        return Ok(None);
    };
    let count = restriction.attr("Count").map(str::parse).transpose();
    let count = count.map_err(|_| malformed("The assertion's ProxyRestriction has a Count that is no number."))?;
    if count == Some(0) || restriction.elements().next().is_some() {
        return Err(malformed("The assertion's ProxyRestriction does not let the hub pass it on to every service."));
    }
    Ok(count)
}

fn check_audience(restriction: Node, entity_id: &str) -> Result<()> {
    let audiences = restriction.all(SAML, "Audience").map(Read::token).collect::<Result<Vec<_>>>()?;
    if audiences.iter().any(|audience| audience == entity_id) {
        return Ok(());
    }
    let (named, own) = (quoted(&audiences.join(" ")), quoted(entity_id));
    Err(ErrorKind::WrongAudience.because(format!("The assertion is meant for {named}, not for {own}.")))
}

/// One bearer confirmation must hold in full. Returns the latest end of any, as another may hold later.
pub fn check_bearer(subject: Node, expected: &Expected, response_is_signed: bool, now: Time) -> Result<Time> {
    let mut outcome = Err(malformed("The assertion has no bearer confirmation."));
    let mut latest_end = None;
    for bearer in subject.all(SAML, "SubjectConfirmation").filter(|node| node.attr("Method") == Some(names::BEARER)) {
        let data = bearer.one(SAML, "SubjectConfirmationData")?;
        latest_end = latest_end.max(data.time("NotOnOrAfter")?);
        outcome = outcome.or_else(|_| check_confirmation(data, expected, response_is_signed, now));
    }
    outcome.map(|end| latest_end.unwrap_or(end))
}

fn check_confirmation(data: Node, expected: &Expected, response_is_signed: bool, now: Time) -> Result<Time> {
    let recipient = data.attr("Recipient");
    if recipient != Some(expected.acs_url) {
        let (named, own) = (quoted(recipient.unwrap_or_default()), quoted(expected.acs_url));
        return Err(ErrorKind::WrongRecipient.because(format!("The assertion's recipient is {named}, not {own}.")));
    }
    // A signed response has named the request already.
    if !data.attr("InResponseTo").map_or(response_is_signed, |id| id == expected.request_id) {
        return Err(ErrorKind::WrongRequest.because("The assertion does not answer the request of this login."));
    }
    check_period("The assertion's confirmation", data, now)?
        .ok_or_else(|| malformed("The assertion's confirmation has no NotOnOrAfter."))
}

fn check_period(what: &str, node: Node, now: Time) -> Result<Option<Time>> {
    if let Some(start) = node.time("NotBefore")? {
        time::check_begun(what, start, now)?;
    }
    let end = node.time("NotOnOrAfter")?;
    if let Some(end) = end {
        time::check_not_ended(what, end, now)?;
    }
    Ok(end)
}
