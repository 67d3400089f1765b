//! Legal responses of the kinds that have broken other software.

use gramhub_saml::{Attribute, Inbound};

use crate::support::*;

fn attributes_of(statement: &str) -> Vec<Attribute> {
    let plain = assertion();
    validate(&signed_response(&plain.with(plain.element("saml:Attribute"), statement))).unwrap().attributes
}

fn attribute(name: &str, values: &[&str]) -> String {
    let values: String =
        values.iter().map(|value| format!("<saml:AttributeValue>{value}</saml:AttributeValue>")).collect();
    format!(r#"<saml:Attribute Name="{name}">{values}</saml:Attribute>"#)
}

#[test]
fn a_targeted_id_is_read_as_a_nested_name_id_or_as_text() {
    let values = ["\n <saml:NameID NameQualifier=\"q\">XyZ</saml:NameID>\n", "XyZ"];
    assert_eq!(attributes_of(&attribute("eptid", &values))[0].values, ["XyZ", "XyZ"]);
}

#[test]
fn no_name_id_is_needed() {
    for assertion in [assertion().without("saml:NameID"), assertion().with("AbC1", " ")] {
        assert_eq!(validate(&signed_response(&assertion)).unwrap().name_id, None);
    }
}

#[test]
fn line_breaks_in_base64_are_ignored() {
    let xml = response(&encrypted(&signed_assertion(&assertion()), "aes256-gcm"));
    let xml = xml.replace("<xenc:CipherValue>", "<xenc:CipherValue>&#13;\n\t ");
    let lines: Vec<_> = xml.as_bytes().chunks(57).map(base64).collect();
    validate_inbound(&Inbound::from_post(&lines.join("\r\n"), None).unwrap(), &home_idp(), now()).unwrap();
}

#[test]
fn any_of_two_signing_certificates_verifies() {
    let idp = idp_with_two_keys();
    for signer in [&HOME, &STRANGER] {
        validate_for(&signer.sign(&response(&assertion()), "_r").without("ds:KeyInfo"), &idp, now()).unwrap();
        validate_for(&signer.sign(&response(&signed_assertion(&assertion())), "_r"), &idp, now()).unwrap();
    }
}

#[test]
fn names_of_every_style_come_through_with_no_name_format() {
    let names = ["http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn", "urn:mace:dir:attribute-def:mail", "uid"];
    let read = attributes_of(&names.map(|name| attribute(name, &["x"])).concat());
    assert_eq!(read.iter().map(|attribute| &attribute.name).collect::<Vec<_>>(), names);
}

#[test]
fn several_values_all_arrive_in_order_also_from_a_repeated_attribute() {
    let read = attributes_of(&(attribute("mail", &["b@x", "a@x"]) + &attribute("mail", &["C@x"])));
    assert_eq!(read.len(), 1);
    assert_eq!(read[0].values, ["b@x", "a@x", "C@x"]);
}

#[test]
fn nil_and_structured_values_give_no_text() {
    let nil = r#"<saml:AttributeValue xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true">"#;
    let statement = attribute("a", &["", "x<b>y</b>", "kept"]).with("<saml:AttributeValue>", nil);
    assert_eq!(attributes_of(&statement)[0].values, ["kept"]);
}

#[test]
fn awkward_characters_arrive_unchanged() {
    let escaped = AWKWARD.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('\r', "&#13;");
    assert_eq!(attributes_of(&attribute("cn", &[&escaped]))[0].values, [AWKWARD]);
}

#[test]
fn any_spelling_of_the_same_xml_reads_the_same() {
    let xml = signed_response(&assertion());
    let expected = validate(&xml).unwrap();
    let unprefixed = assertion().replace("saml:", "").with("<Assertion", &format!(r#"<Assertion xmlns="{SAML}""#));
    let inclusive = template("_a").replace(EXCLUSIVE, "http://www.w3.org/TR/2001/REC-xml-c14n-20010315");
    let prefixes = format!(r#"><InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="samlp"/></ds:Transform>"#);
    let with_prefixes = template("_a").with("/></ds:Transforms>", &format!("{prefixes}</ds:Transforms>"));
    for spelling in [
        signed_response(&unprefixed),
        signed_response(&assertion().with(HUB_ID, &format!("\n  {HUB_ID}\n"))),
        HOME.sign_with(&response(&assertion()), "_a", &inclusive),
        HOME.sign_with(&response(&assertion()), "_a", &with_prefixes),
        xml.with("gdhong", "<![CDATA[gd]]>&#104;&#x6F;ng"),
        xml.replace('"', "'").replace('\n', "\r\n"),
        format!("\u{FEFF}<?xml version='1.0' encoding='utf-8'?>\n<!-- hello -->{xml}\n"),
    ] {
        assert_eq!(validate(&spelling).unwrap(), expected, "{spelling}");
    }
    let utf16: Vec<u8> = format!("\u{FEFF}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let inbound = Inbound::from_post(&base64(utf16), None).unwrap();
    assert_eq!(validate_inbound(&inbound, &home_idp(), now()).unwrap(), expected);
}

#[test]
fn any_spelling_of_the_same_time_reads_the_same() {
    for spelling in [
        "2030-05-01T11:30:00.000Z",
        "2030-05-01T11:30:00.0000000000Z",
        "2030-05-01T20:30:00+09:00",
        "2030-05-01T11:30:00-00:00",
        "2030-05-01T11:30:00",
        " 2030-05-01T11:30:00Z ",
        "2030-04-30T24:00:00-11:30",
    ] {
        let xml = signed_response(&assertion().with("2030-05-01T11:30:00Z", spelling));
        assert_eq!(validate(&xml).unwrap().authn_instant, at("11:30:00"), "{spelling}");
    }
}
