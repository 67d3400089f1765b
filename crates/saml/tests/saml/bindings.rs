use gramhub_saml::{Inbound, aa, idp, limits, sp};

use crate::support::*;

#[test]
fn a_doctype_is_refused() {
    let doctype = r#"<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>"#;
    for xml in [format!("{doctype}{}", signed_response(&assertion())), format!("{doctype}<a>&b;</a>")] {
        assert!(refused(validate(&xml), Malformed).detail.contains("DOCTYPE"));
        refused(sp::claimed_request_id(&posted(&xml)), Malformed);
        refused(aa::claimed_issuer(xml.as_bytes()), Malformed);
    }
}

#[test]
fn xml_that_libxml_would_repair_is_refused() {
    let xml = signed_response(&assertion());
    for broken in [
        xml.with("gdhong", "gd&unknown;hong"),
        xml.with("gdhong", "gd&#0;hong"),
        xml.with("</samlp:Response>", ""),
        xml.with("<saml:Subject>", "<saml:Subject saml:xmlns='urn:x'>"),
        xml.with("Version=", "Version='2.0' Version="),
        format!("{xml}<more/>"),
        format!("<?xml version='1.0'?><?xml version='1.0' encoding='UTF-7'?>{xml}"),
        String::new(),
    ] {
        assert!(!refused(validate(&broken), Malformed).detail.contains("hong"));
    }
}

#[test]
fn every_truncation_is_an_error_and_no_panic() {
    let xml = response(&assertion().with("gdhong", "홍길동"));
    for length in 0..xml.len() {
        let inbound = Inbound::from_post(&base64(&xml.as_bytes()[..length]), None);
        refused(inbound.and_then(|inbound| sp::claimed_request_id(&inbound)), Malformed);
    }
}

#[test]
fn depth_nodes_attributes_and_namespaces_are_bounded() {
    let numbered = |name: &str, count| (0..count).map(|n| format!(" {name}{n}='urn:x'")).collect::<String>();
    for content in [
        "<a>".repeat(50_000) + &"</a>".repeat(50_000),
        "<a>".repeat(limits::DEPTH) + &"</a>".repeat(limits::DEPTH),
        "<a/>".repeat(limits::NODES as usize),
        format!("<a{}/>", numbered("a", 20_000)),
        format!("<a{0}><a{0}/></a>", numbered("xmlns:n", 100)),
        format!("<a xmlns:n='urn:{}'><n:b/></a>", "x".repeat(limits::NAMESPACE_BYTES)),
    ] {
        refused(validate(&response(&content)), TooLarge);
    }
}

#[test]
fn size_is_bounded_before_and_after_decoding() {
    refused(Inbound::from_post(&base64(" ".repeat(limits::MESSAGE_BYTES + 1)), None), TooLarge);
    refused(Inbound::from_post(&"\n".repeat(limits::ENCODED_MESSAGE_BYTES + 1), None), TooLarge);
    refused(Inbound::from_redirect(&"a".repeat(limits::ENCODED_MESSAGE_BYTES + 1)), TooLarge);
    refused(aa::claimed_issuer(&vec![b' '; limits::MESSAGE_BYTES + 1]), TooLarge);
}

#[test]
fn inflation_stops_at_the_limit() {
    let bomb = redirect_query(&" ".repeat(16 * limits::MESSAGE_BYTES));
    assert!(bomb.len() < limits::MESSAGE_BYTES);
    refused(Inbound::from_redirect(&bomb), TooLarge);
}

#[test]
fn a_broken_query_or_form_is_refused() {
    let good = redirect_query(&authn_request("", ""));
    for query in [
        "",
        "RelayState=x",
        "SAMLRequest=%",
        "SAMLRequest=%한",
        "SAMLRequest=////",
        &format!("{good}&{good}"),
        &format!("{good}&RelayState=a&RelayState=b"),
        &format!("{good}&RelayState=%ff"),
        &format!("{good}&RelayState=%00"),
        &format!("{good}&Signature=AAAA"),
    ] {
        refused(Inbound::from_redirect(query), Malformed);
    }
    refused(Inbound::from_post("not base64!", None), Malformed);
    refused(Inbound::from_post(&base64(b"<a>\xff</a>"), None), Malformed);
}

#[test]
fn a_long_relay_state_is_kept_unchanged_up_to_the_limit() {
    let query = redirect_query(&authn_request("", ""));
    let redirect = |state: &str| Inbound::from_redirect(&format!("x=1&RelayState={}&{query}", escape(state)));
    let longest = format!("{AWKWARD}+%41{}", "x".repeat(limits::RELAY_STATE_BYTES - AWKWARD.len() - 4));
    let inbound = redirect(&longest).unwrap();
    assert_eq!(inbound.relay_state(), Some(&*longest));
    assert_eq!(idp::claimed_issuer(&inbound).unwrap(), SERVICE_ID);
    refused(redirect(&format!("{longest}x")), TooLarge);
    refused(Inbound::from_post("", Some(&format!("{longest}x"))), TooLarge);
}
