use gramhub_saml::idp::{self, Answer, AuthnRequest, Refusal};
use gramhub_saml::{Attribute, Error, Idp, Inbound, NameId, Outbound, Sp, names, sp};

use crate::support::*;

const ISSUER: &str = "https://hub.example/idp";

fn request() -> AuthnRequest {
    let inbound = Inbound::from_post(&base64(authn_request("", "")), Some(AWKWARD)).unwrap();
    idp::validate_request(&inbound, &service(), HUB_SSO, now()).unwrap()
}

fn attribute(name: &str, values: &[&str]) -> Attribute {
    Attribute {
        name: name.into(),
        friendly_name: Some(AWKWARD.into()),
        values: values.iter().map(|&v| v.into()).collect(),
    }
}

fn attributes() -> Vec<Attribute> {
    vec![attribute(EPPN, &[AWKWARD]), attribute("groups", &["admin", "group_test"])]
}

fn respond(sp: &Sp, attributes: &[Attribute], encrypt: bool) -> Result<Outbound, Error> {
    let answer = Answer {
        proxies_allowed: None,
        issuer: ISSUER,
        name_id: &NameId { value: "_n".into(), format: Some(names::NAMEID_TRANSIENT.into()) },
        attributes,
        authn_instant: at("11:30:00"),
        authn_context: names::CONTEXT_REFEDS_MFA,
        authenticating_authority: Some(HOME_ID),
        session_index: "_s",
        encrypt,
    };
    idp::respond(&answer, &request(), sp, &HUB.key_pair(), now())
}

#[test]
fn xmlsec_verifies_the_response_and_every_character_survives() {
    let outbound = respond(&service(), &attributes(), false).unwrap();
    let Outbound::Post { url, fields } = &outbound else { panic!("not a form") };
    assert_eq!((url.as_str(), fields[0].0.as_str()), (SERVICE_ACS, "SAMLResponse"));
    assert_eq!(fields[1], ("RelayState".into(), AWKWARD.into()));

    let xml = posted_xml(&outbound);
    HUB.assert_signed(&xml, "Response");
    assert_schema_valid(&xml, "protocol");
    assert_eq!(texts(&xml, "Signature").len(), 1);
    assert_eq!(texts(&xml, "AttributeValue"), [AWKWARD, "admin", "group_test"]);
    assert_eq!(attrs(&xml, "Attribute", "FriendlyName"), [AWKWARD, AWKWARD]);
    assert_eq!(attrs(&xml, "Attribute", "NameFormat"), [names::ATTRNAME_URI, names::ATTRNAME_BASIC]);
    assert_eq!(attrs(&xml, "Conditions", "NotOnOrAfter"), ["2030-05-01T12:05:00Z"]);
    assert_eq!(attrs(&xml, "DigestMethod", "Algorithm"), [SHA256]);
    assert_eq!(texts(&xml, "AuthenticatingAuthority"), [HOME_ID]);
}

#[test]
#[should_panic(expected = "xmlsec1 --verify")]
fn the_xmlsec_check_itself_minds_whose_key_it_is() {
    STRANGER.assert_signed(&posted_xml(&respond(&service(), &[], false).unwrap()), "Response");
}

#[test]
fn the_assertion_is_signed_too_when_the_service_wants_it() {
    let xml = posted_xml(&respond(&Sp { wants_signed_assertions: true, ..service() }, &attributes(), false).unwrap());
    HUB.assert_signed(&xml, "Response");
    HUB.assert_signed(&xml, "Assertion");
    assert_schema_valid(&xml, "protocol");
}

#[test]
fn xmlsec_decrypts_it_with_the_best_cipher_that_the_service_lists() {
    let (cbc, gcm) = (format!("{XENC}aes256-cbc"), "http://www.w3.org/2009/xmlenc11#aes256-gcm".to_owned());
    for (listed, chosen) in [(vec![], "aes128-gcm"), (vec![cbc.clone()], "aes256-cbc"), (vec![cbc, gcm], "aes256-gcm")]
    {
        let sp = Sp { wants_signed_assertions: true, encryption_methods: listed, ..service() };
        let xml = posted_xml(&respond(&sp, &attributes(), true).unwrap());
        assert!(attrs(&xml, "EncryptionMethod", "Algorithm")[0].ends_with(chosen) && !xml.contains("group_test"));
        HUB.assert_signed(&xml, "Response");
        assert_schema_valid(&xml, "protocol");
        let decrypted = SERVICE.decrypt(&xml);
        HUB.assert_signed(&decrypted, "Assertion");
        assert_eq!(texts(&decrypted, "AttributeValue"), [AWKWARD, "admin", "group_test"]);
    }
}

#[test]
fn no_key_means_no_encryption_but_an_unusable_key_is_an_error() {
    let with_keys =
        |encryption_certificates| respond(&Sp { encryption_certificates, ..service() }, &attributes(), true);
    assert!(posted_xml(&with_keys(vec![]).unwrap()).contains("group_test"));
    refused(with_keys(vec![ELLIPTIC.certificate(), SHORT_KEY.certificate()]), WeakAlgorithm);
}

#[test]
fn it_passes_our_own_checks_as_a_service() {
    let idp = Idp { entity_id: ISSUER.into(), signing_certificates: vec![HUB.certificate()], ..Idp::default() };
    let decryption_keys = &[SERVICE.key_pair()];
    let expected =
        sp::Expected { idp: &idp, entity_id: SERVICE_ID, acs_url: SERVICE_ACS, request_id: "_q", decryption_keys };
    let many: Vec<_> = (0..5000).map(|n| format!("group{n}")).collect();
    let sent = [Attribute { name: "groups".into(), friendly_name: None, values: many }];
    for (wants_signed_assertions, encrypt) in [(false, false), (true, false), (false, true), (true, true)] {
        let xml = posted_xml(&respond(&Sp { wants_signed_assertions, ..service() }, &sent, encrypt).unwrap());
        assert_eq!(sp::validate(&posted(&xml), &expected, now()).unwrap().attributes, sent);
    }
}

#[test]
fn there_is_no_empty_attribute_statement() {
    assert!(!posted_xml(&respond(&service(), &[attribute("groups", &[])], false).unwrap()).contains("Attribute"));
}

#[test]
fn a_character_that_xml_cannot_carry_is_an_error() {
    for (value, encrypt) in [("secret\0", false), ("secret\u{1b}", true), ("secret\u{FFFE}", false)] {
        let error = refused(respond(&service(), &[attribute("cn", &[value])], encrypt), Malformed);
        assert!(!error.detail.contains("secret"));
    }
}

#[test]
fn an_endpoint_that_has_left_the_metadata_gets_no_assertion() {
    refused(respond(&Sp { consumers: vec![], ..service() }, &[], false), UnknownEndpoint);
}

#[test]
fn a_refusal_is_signed_and_has_no_assertion() {
    for (refusal, code) in [
        (Refusal::NoPassive, "NoPassive"),
        (Refusal::NoAuthnContext, "NoAuthnContext"),
        (Refusal::RequestDenied, "RequestDenied"),
        (Refusal::InvalidNameIdPolicy, "InvalidNameIDPolicy"),
        (Refusal::AuthnFailed, "AuthnFailed"),
    ] {
        let xml = posted_xml(&idp::refuse(refusal, ISSUER, &request(), &HUB.key_pair(), now()).unwrap());
        HUB.assert_signed(&xml, "Response");
        assert_schema_valid(&xml, "protocol");
        assert_eq!(attrs(&xml, "StatusCode", "Value")[1], format!("urn:oasis:names:tc:SAML:2.0:status:{code}"));
        assert_eq!(attrs(&xml, "Response", "InResponseTo"), ["_q"]);
        assert!(texts(&xml, "Assertion").is_empty());
    }
}
