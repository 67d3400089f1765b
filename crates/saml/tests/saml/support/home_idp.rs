//! A home IdP's responses to the hub.

use gramhub_saml::{Assertion, Error, Idp, Time, sp};

use super::{Edit, HOME, HUB, OAEP, SAML, SAMLP, STRANGER, now, posted};

pub const HOME_ID: &str = "https://home.example/idp";
pub const HUB_ID: &str = "https://hub.example/sp";
pub const HUB_ACS: &str = "https://hub.example/acs";
pub const EPPN: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.6";

pub fn home_idp() -> Idp {
    Idp { entity_id: HOME_ID.into(), signing_certificates: vec![HOME.certificate()], ..Idp::default() }
}

/// Has the ID `_a`, and takes its namespace from the response.
pub fn assertion() -> String {
    format!(
        r#"<saml:Assertion ID="_a" Version="2.0" IssueInstant="2030-05-01T12:00:00Z">
<saml:Issuer>{HOME_ID}</saml:Issuer>
<saml:Subject><saml:NameID Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent">AbC1</saml:NameID>
<saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"><saml:SubjectConfirmationData
 InResponseTo="_login" Recipient="{HUB_ACS}" NotOnOrAfter="2030-05-01T12:05:00Z"/></saml:SubjectConfirmation>
</saml:Subject>
<saml:Conditions NotBefore="2030-05-01T11:59:00Z" NotOnOrAfter="2030-05-01T12:10:00Z">
<saml:AudienceRestriction><saml:Audience>{HUB_ID}</saml:Audience></saml:AudienceRestriction></saml:Conditions>
<saml:AuthnStatement AuthnInstant="2030-05-01T11:30:00Z" SessionIndex="_s" SessionNotOnOrAfter="2030-05-01T20:00:00Z">
<saml:AuthnContext><saml:AuthnContextClassRef>https://refeds.org/profile/mfa</saml:AuthnContextClassRef>
</saml:AuthnContext></saml:AuthnStatement>
<saml:AttributeStatement><saml:Attribute Name="{EPPN}" FriendlyName="eppn">
<saml:AttributeValue>gdhong@home.example</saml:AttributeValue></saml:Attribute></saml:AttributeStatement>
</saml:Assertion>"#
    )
}

/// Has the ID `_r`.
pub fn response(content: &str) -> String {
    format!(
        r#"<samlp:Response xmlns:samlp="{SAMLP}" xmlns:saml="{SAML}" ID="_r" Version="2.0"
 IssueInstant="2030-05-01T12:00:00Z" Destination="{HUB_ACS}" InResponseTo="_login"><saml:Issuer>{HOME_ID}</saml:Issuer>
<samlp:Status><samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></samlp:Status>
{content}</samlp:Response>"#
    )
}

pub fn signed_response(assertion: &str) -> String {
    HOME.sign(&response(assertion), "_r")
}

pub fn signed_assertion(assertion: &str) -> String {
    HOME.sign(&response(assertion), "_a").element("saml:Assertion").to_owned()
}

pub fn encrypted(assertion: &str, cipher: &str) -> String {
    format!("<saml:EncryptedAssertion>{}</saml:EncryptedAssertion>", HUB.encrypt(assertion, cipher, OAEP))
}

pub fn validate(xml: &str) -> Result<Assertion, Error> {
    validate_for(xml, &home_idp(), now())
}

pub fn validate_for(xml: &str, idp: &Idp, now: Time) -> Result<Assertion, Error> {
    validate_inbound(&posted(xml), idp, now)
}

pub fn validate_inbound(inbound: &gramhub_saml::Inbound, idp: &Idp, now: Time) -> Result<Assertion, Error> {
    // Two keys, as during a rollover, with the one in use second.
    let decryption_keys = &[super::SERVICE.key_pair(), HUB.key_pair()];
    let expected = sp::Expected { idp, entity_id: HUB_ID, acs_url: HUB_ACS, request_id: "_login", decryption_keys };
    sp::validate(inbound, &expected, now)
}

pub fn idp_with_two_keys() -> Idp {
    Idp { signing_certificates: vec![STRANGER.certificate(), HOME.certificate()], ..home_idp() }
}
