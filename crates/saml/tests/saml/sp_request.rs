use std::collections::HashMap;
use std::io::read_to_string;

use flate2::read::DeflateDecoder;
use gramhub_saml::{Error, Idp, Outbound, names, sp};

use crate::support::*;

const SSO: &str = "https://home.example/sso?tenant=1";

fn request(idp: &Idp) -> Result<Outbound, Error> {
    let request = sp::Request {
        id: "_login",
        issuer: HUB_ID,
        acs_url: HUB_ACS,
        relay_state: Some(AWKWARD),
        force_authn: true,
        is_passive: false,
        authn_contexts: &[names::CONTEXT_REFEDS_MFA.into()],
    };
    sp::request(&request, idp, &HUB.key_pair(), now())
}

fn redirect(wants_signed_requests: bool) -> (String, HashMap<String, String>) {
    let idp = Idp { sso_redirect: Some(SSO.into()), sso_post: Some(SSO.into()), wants_signed_requests, ..home_idp() };
    let Outbound::Redirect(url) = request(&idp).unwrap() else { panic!("not a redirect") };
    let query = url.strip_prefix(&format!("{SSO}&")).unwrap();
    (query.to_owned(), url::form_urlencoded::parse(query.as_bytes()).into_owned().collect())
}

#[test]
fn it_goes_by_redirect_where_that_is_offered() {
    let (_, parameters) = redirect(false);
    assert_eq!(parameters["RelayState"], AWKWARD);
    assert!(!parameters.contains_key("Signature"));
    let xml = read_to_string(DeflateDecoder::new(&unbase64(&parameters["SAMLRequest"])[..])).unwrap();
    assert_schema_valid(&xml, "protocol");
    for (name, value) in [("ID", "_login"), ("Destination", SSO), ("ForceAuthn", "true")] {
        assert_eq!(attrs(&xml, "AuthnRequest", name), [value]);
    }
    assert!(!xml.contains("IsPassive"));
    assert_eq!(texts(&xml, "AuthnContextClassRef"), [names::CONTEXT_REFEDS_MFA]);
}

#[test]
fn openssl_verifies_a_signed_redirect() {
    let (query, parameters) = redirect(true);
    assert_eq!(parameters["SigAlg"], RSA_SHA256);
    let folder = HUB.folder(query.split_once("&Signature=").unwrap().0).put("sig", unbase64(&parameters["Signature"]));
    folder.run("openssl dgst -sha256 -prverify key -signature sig input");
}

#[test]
fn it_goes_by_post_otherwise() {
    let idp = Idp { sso_post: Some(SSO.into()), wants_signed_requests: true, ..home_idp() };
    let xml = posted_xml(&request(&idp).unwrap());
    HUB.assert_signed(&xml, "AuthnRequest");
    assert_schema_valid(&xml, "protocol");
    refused(request(&home_idp()), UnknownEndpoint);
}
