//! A properly signed response that says the wrong thing.

use gramhub_saml::{Assertion, Attribute, ErrorKind, Inbound, NameId, names, sp};

use crate::support::*;

/// Refused whether the signature is on the response or on the assertion.
#[track_caller]
fn assertion_refused(assertion: &str, kind: ErrorKind) {
    refused(validate(&signed_response(assertion)), kind);
    refused(validate(&response(&signed_assertion(assertion))), kind);
}

#[track_caller]
fn envelope_refused(old: &str, new: &str, kind: ErrorKind) {
    refused(validate(&HOME.sign(&response(&assertion()).with(old, new), "_r")), kind);
    refused(validate(&response(&signed_assertion(&assertion())).with(old, new)), kind);
}

#[test]
fn a_good_response_is_read_in_full() {
    let xml = signed_response(&assertion());
    let eppn =
        Attribute { name: EPPN.into(), friendly_name: Some("eppn".into()), values: vec!["gdhong@home.example".into()] };
    let expected = Assertion {
        proxies_allowed: None,
        name_qualifier: None,
        sp_name_qualifier: None,
        id: "_a".into(),
        issuer: HOME_ID.into(),
        name_id: Some(NameId { value: "AbC1".into(), format: Some(names::NAMEID_PERSISTENT.into()) }),
        attributes: vec![eppn],
        authn_instant: at("11:30:00"),
        authn_context: Some(names::CONTEXT_REFEDS_MFA.into()),
        session_index: Some("_s".into()),
        session_not_on_or_after: Some(at("20:00:00")),
        usable_until: at("12:08:00"),
    };
    assert_eq!(validate(&xml).unwrap(), expected);
    assert_eq!(sp::claimed_request_id(&posted(&xml)).unwrap().as_deref(), Some("_login"));
}

#[test]
fn another_version_is_refused() {
    envelope_refused(r#"Version="2.0""#, r#"Version="1.1""#, Malformed);
    assertion_refused(&assertion().with(r#"Version="2.0""#, r#"Version="2.1""#), Malformed);
}

#[test]
fn another_issuer_is_refused() {
    envelope_refused(HOME_ID, "https://other.example", WrongIssuer);
    assertion_refused(&assertion().with(HOME_ID, "https://other.example"), WrongIssuer);
    let as_person = format!(r#"<saml:Issuer Format="{}">"#, names::NAMEID_EMAIL);
    assertion_refused(&assertion().with("<saml:Issuer>", &as_person), WrongIssuer);
    refused(validate(&signed_response(&assertion().without("saml:Issuer"))), WrongIssuer);
}

#[test]
fn every_audience_restriction_must_name_the_hub() {
    let good = assertion();
    let restriction = good.element("saml:AudienceRestriction");
    let other = restriction.with(HUB_ID, "https://other.example");
    for restrictions in ["", &other, &format!("{restriction}{other}")] {
        assertion_refused(&good.with(restriction, restrictions), WrongAudience);
    }
    assertion_refused(&good.without("saml:Conditions"), WrongAudience);
    let among_others = good.with("<saml:Audience>", "<saml:Audience>urn:other</saml:Audience><saml:Audience>");
    validate(&signed_response(&among_others)).unwrap();
}

#[test]
fn another_destination_or_recipient_is_refused() {
    envelope_refused(HUB_ACS, "https://other.example/acs", WrongDestination);
    let nowhere = response(&assertion()).with(&format!(r#"Destination="{HUB_ACS}""#), "");
    refused(validate(&HOME.sign(&nowhere, "_r")), WrongDestination);
    assertion_refused(&assertion().with(HUB_ACS, "https://other.example/acs"), WrongRecipient);
    assertion_refused(&assertion().with("Recipient=", "xmlns:x='urn:x' x:Recipient="), WrongRecipient);
}

#[test]
fn the_signed_part_must_name_the_request() {
    envelope_refused("_login", "_other", WrongRequest);
    envelope_refused(r#"InResponseTo="_login""#, "", WrongRequest);
    assertion_refused(&assertion().with("_login", "_other"), WrongRequest);

    let unsolicited = assertion().with(r#"InResponseTo="_login""#, "");
    refused(validate(&response(&signed_assertion(&unsolicited))), WrongRequest);
    validate(&signed_response(&unsolicited)).unwrap();
}

#[test]
fn it_is_usable_from_its_issue_to_its_end_give_or_take_skew() {
    let (xml, idp) = (signed_response(&assertion()), home_idp());
    refused(validate_for(&xml, &idp, at("11:56:59")), NotYetValid);
    validate_for(&xml, &idp, at("11:57:00")).unwrap();
    validate_for(&xml, &idp, at("12:07:59")).unwrap();
    refused(validate_for(&xml, &idp, at("12:08:00")), Expired);
}

#[test]
fn each_time_is_checked() {
    for (old, new, kind) in [
        ("12:00:00", "12:04:00", NotYetValid),
        ("12:00:00", "10:00:00", Expired),
        ("11:59:00", "12:04:00", NotYetValid),
        ("12:10:00", "11:56:00", Expired),
        ("12:05:00", "11:56:00", Expired),
        ("11:30:00", "12:04:00", NotYetValid),
        ("20:00:00", "11:56:00", Expired),
        ("Recipient=", r#"NotBefore="2030-05-01T12:04:00Z" Recipient="#, NotYetValid),
        ("2030-05-01T12:10:00Z", "soon", Malformed),
        ("2030-05-01T12:10:00Z", "+262142-12-31T23:59:59Z", Malformed),
        (r#"NotOnOrAfter="2030-05-01T12:05:00Z""#, "", Malformed),
    ] {
        assertion_refused(&assertion().with(old, new), kind);
    }
    envelope_refused("12:00:00", "12:04:00", NotYetValid);
}

#[test]
fn the_replay_mark_outlasts_every_confirmation_but_not_the_longest_age() {
    let good = assertion();
    let bearer = good.element("saml:SubjectConfirmation");
    let two = good.with(bearer, &format!("{bearer}{}", bearer.with("12:05:00", "12:09:00")));
    assert_eq!(validate(&signed_response(&two)).unwrap().usable_until, at("12:12:00"));
    let endless = good.with("2030-05-01T12:05", "9999-05-01T12:05").with("2030-05-01T12:10", "9999-05-01T12:10");
    assert_eq!(validate(&signed_response(&endless)).unwrap().usable_until, at("13:03:00"));
}

#[test]
fn it_needs_a_bearer_and_a_sign_in() {
    assertion_refused(&assertion().with("cm:bearer", "cm:holder-of-key"), Malformed);
    assertion_refused(&assertion().without("saml:Subject"), Malformed);
    assertion_refused(&assertion().without("saml:AuthnStatement"), Malformed);
    refused(validate(&signed_response("")), Malformed);
}

#[test]
fn a_condition_that_cannot_be_honoured_is_refused() {
    let with = |condition: &str| assertion().with("</saml:Conditions>", &format!("{condition}</saml:Conditions>"));
    let for_one = "<saml:ProxyRestriction><saml:Audience>urn:one</saml:Audience></saml:ProxyRestriction>";
    for condition in
        ["<saml:Condition/>", for_one, r#"<saml:ProxyRestriction Count="0"/>"#, r#"<OneTimeUse xmlns="urn:x"/>"#]
    {
        assertion_refused(&with(condition), Malformed);
    }
    validate(&signed_response(&with("<saml:OneTimeUse/>"))).unwrap();
}

#[test]
fn a_refusal_gives_its_codes_and_not_its_message() {
    let refusal = |reason: &str| {
        let nested = format!(r#"Responder"><samlp:StatusCode Value="{reason}"/></samlp:StatusCode>"#);
        response("").with(r#"Success"/>"#, &format!("{nested}<samlp:StatusMessage>gdhong</samlp:StatusMessage>"))
    };
    let error = refused(validate(&HOME.sign(&refusal(names::STATUS_AUTHN_FAILED), "_r")), Declined).to_string();
    assert!(error.contains("Responder") && error.contains("AuthnFailed") && !error.contains("gdhong"), "{error}");
    refused(validate(&refusal(names::STATUS_NO_PASSIVE)), NoPassive);
    envelope_refused("status:Success", "status:Requester", Declined);
}

#[test]
fn only_a_posted_response_will_do() {
    let in_url = Inbound::from_redirect(&redirect_query(&signed_response(&assertion()))).unwrap();
    refused(validate_inbound(&in_url, &home_idp(), now()), Malformed);
    refused(validate(&authn_request("", "")), Malformed);
    refused(validate(&response(&assertion()).with(SAMLP, "urn:other")), Malformed);
}
