use crate::xml::Element;
use crate::xml::ns::{SAML, SAMLP};
use crate::{ErrorKind, Idp, KeyPair, Outbound, Result, Time, compose, names, signature};

#[derive(Debug, Clone, PartialEq)]
pub struct Request<'a> {
    pub id: &'a str,
    pub issuer: &'a str,
    pub acs_url: &'a str,
    pub relay_state: Option<&'a str>,
    pub force_authn: bool,
    pub is_passive: bool,
    /// Any one of these will do. Empty asks for none in particular.
    pub authn_contexts: &'a [String],
}

/// An AuthnRequest by Redirect where the IdP offers it, else by POST; signed if the IdP wants that.
pub fn request(request: &Request, idp: &Idp, key: &KeyPair, now: Time) -> Result<Outbound> {
    let signer = idp.wants_signed_requests.then_some(key);
    if let Some(url) = &idp.sso_redirect {
        return Outbound::redirect(url, "SAMLRequest", &element(request, url, now), request.relay_state, signer);
    }
    let no_endpoint = || ErrorKind::UnknownEndpoint.because("The identity provider has no sign-on endpoint.");
    let url = idp.sso_post.as_deref().ok_or_else(no_endpoint)?;
    let message = match signer {
        Some(key) => signature::sign(element(request, url, now), key)?,
        None => element(request, url, now),
    };
    Outbound::post(url, "SAMLRequest", &message, request.relay_state)
}

fn element(request: &Request, destination: &str, now: Time) -> Element {
    let classes = request.authn_contexts.iter().map(|class| SAML.element("AuthnContextClassRef").text(class));
    let context = SAMLP.element("RequestedAuthnContext").attr("Comparison", "exact").children(classes);
    compose::issued(SAMLP.element("AuthnRequest"), request.id, request.issuer, now)
        .attr("Destination", destination)
        .attr("AssertionConsumerServiceURL", request.acs_url)
        .attr("ProtocolBinding", names::BINDING_POST)
        .optional_attr("ForceAuthn", request.force_authn.then_some("true"))
        .optional_attr("IsPassive", request.is_passive.then_some("true"))
        .child(SAMLP.element("NameIDPolicy").attr("AllowCreate", "true"))
        .children((!request.authn_contexts.is_empty()).then_some(context))
}
