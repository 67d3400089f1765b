//! What samael does that the crate relies on or works around. A failure here, after an upgrade, calls for a
//! fresh look at `signature::verify`.

use samael::crypto::{AllowedSignatureAlgorithm, CertificateDer, Crypto, CryptoProvider, ReduceMode};

use crate::support::*;

fn der(party: &Party) -> CertificateDer {
    gramhub_saml::init();
    party.certificate().der().to_vec().into()
}

fn digested(xml: &str, keys: &[CertificateDer]) -> Option<String> {
    let allowed = [AllowedSignatureAlgorithm::RsaSha256];
    Crypto::reduce_xml_to_signed_with_allowed_algorithms(xml, keys, ReduceMode::PreDigest, Some(&allowed)).ok()
}

#[test]
fn it_returns_only_the_signed_element_without_comments() {
    let xml = response(&signed_assertion(&assertion())).with("gdhong", "gd<!---->hong");
    let bytes = digested(&xml, &[der(&HOME)]).unwrap();
    assert!(bytes.starts_with("<saml:Assertion") && bytes.contains("gdhong") && !bytes.contains("Signature"));
}

#[test]
fn of_two_signatures_it_checks_both_and_returns_the_response() {
    let inner = signed_assertion(&assertion());
    assert!(digested(&signed_response(&inner), &[der(&HOME)]).unwrap().starts_with("<samlp:Response"));
    assert_eq!(digested(&signed_response(&inner.with("gdhong", "admin")), &[der(&HOME)]), None);
}

#[test]
fn it_ignores_the_key_in_the_message() {
    let xml = STRANGER.sign(&response(&assertion()), "_r");
    assert_eq!(digested(&xml, &[der(&HOME)]), None);
    assert!(Crypto::verify_signed_xml(&xml, &der(&HOME), Some("ID")).is_err());
}

#[test]
fn it_gives_up_at_a_key_of_another_type() {
    assert_eq!(digested(&signed_response(&assertion()), &[der(&ELLIPTIC), der(&HOME)]), None);
}

#[test]
fn it_repairs_broken_xml() {
    let broken = signed_response(&assertion()).with("</samlp:Response>", "");
    assert!(digested(&broken, &[der(&HOME)]).is_some());
    assert!(Crypto::verify_signed_xml(&broken, &der(&HOME), Some("ID")).is_ok());
}

#[test]
fn it_follows_a_reference_to_any_element() {
    let xml = HOME.sign_with(&response(&assertion()), "_r", &template("_a"));
    assert!(digested(&xml, &[der(&HOME)]).unwrap().starts_with("<saml:Assertion"));
}

#[test]
fn it_verifies_but_does_not_reduce_an_id_that_begins_with_a_digit() {
    let xml = HOME.sign(&response("").with("\"_r\"", "\"1r\""), "1r");
    assert_eq!(digested(&xml, &[der(&HOME)]), None);
    assert!(Crypto::verify_signed_xml(&xml, &der(&HOME), Some("ID")).is_ok());
}

#[test]
fn verifying_in_place_takes_the_first_signature_wherever_it_is_and_any_algorithm() {
    let first = HOME.sign_with(&response(""), "_r", &template("_r").with(RSA_SHA256, RSA_SHA1));
    let xml = format!("<unsigned>{first}{}</unsigned>", template("nothing"));
    assert!(Crypto::verify_signed_xml(&xml, &der(&HOME), Some("ID")).is_ok());
}
