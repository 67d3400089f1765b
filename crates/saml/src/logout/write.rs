use super::{Peer, Request, Session};
use crate::compose::{self, Status};
use crate::names::{self, BINDING_POST, BINDING_REDIRECT};
use crate::xml::Element;
use crate::xml::ns::SAMLP;
use crate::{ErrorKind, KeyPair, LogoutEndpoint, Outbound, Result, Time, new_id, signature};

/// Redirect where there is a choice: it carries the peer's Lax cookies.
fn endpoint(peer: &Peer) -> Result<&LogoutEndpoint> {
    let by = |binding: &str| peer.endpoints.iter().find(|endpoint| endpoint.binding == binding);
    let none = || ErrorKind::UnknownEndpoint.because("The peer has no logout endpoint for the browser.");
    by(BINDING_REDIRECT).or_else(|| by(BINDING_POST)).ok_or_else(none)
}

pub fn can_be_reached(peer: &Peer) -> bool {
    endpoint(peer).is_ok()
}

fn send(
    message: Element,
    field: &str,
    binding: &str,
    url: &str,
    relay_state: Option<&str>,
    key: &KeyPair,
) -> Result<Outbound> {
    let message = message.attr("Destination", url);
    if binding == BINDING_REDIRECT {
        Outbound::redirect(url, field, &message, relay_state, Some(key))
    } else {
        Outbound::post(url, field, &signature::sign(message, key)?, relay_state)
    }
}

pub(super) fn request_element(id: &str, issuer: &str, session: &Session, now: Time) -> Element {
    let name_id = session.name_id.element();
    let name_id = name_id
        .optional_attr("NameQualifier", session.name_qualifier.as_deref())
        .optional_attr("SPNameQualifier", session.sp_name_qualifier.as_deref());
    compose::issued(SAMLP.element("LogoutRequest"), id, issuer, now)
        .attr("NotOnOrAfter", compose::end_of_validity(now))
        .child(name_id)
        .children(session.index.as_deref().map(|index| SAMLP.element("SessionIndex").text(index)))
}

pub fn request(id: &str, issuer: &str, session: &Session, peer: &Peer, key: &KeyPair, now: Time) -> Result<Outbound> {
    let endpoint = endpoint(peer)?;
    send(request_element(id, issuer, session, now), "SAMLRequest", &endpoint.binding, &endpoint.location, None, key)
}

/// Unless `everywhere`, it says that some other peer's session may be left.
pub fn respond(
    issuer: &str,
    request: &Request,
    everywhere: bool,
    peer: &Peer,
    key: &KeyPair,
    now: Time,
) -> Result<Outbound> {
    let status = Status { reason: (!everywhere).then_some(names::STATUS_PARTIAL_LOGOUT), ..Status::SUCCESS };
    let message = compose::issued(SAMLP.element("LogoutResponse"), &new_id()?, issuer, now)
        .attr("InResponseTo", &request.id)
        .child(status.element());
    let endpoint = endpoint(peer)?;
    let url = endpoint.response_location.as_ref().unwrap_or(&endpoint.location);
    send(message, "SAMLResponse", &endpoint.binding, url, request.relay_state.as_deref(), key)
}
