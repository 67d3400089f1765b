use std::collections::HashSet;

use crate::support::*;

const GCM: &str = "aes128-gcm";

/// Changes the bytes of the content's ciphertext, which is the last one.
fn with_ciphertext(xml: &str, change: impl FnOnce(&mut Vec<u8>)) -> String {
    let old = texts(xml, "CipherValue").pop().unwrap();
    let mut bytes = unbase64(&old);
    change(&mut bytes);
    xml.with(&old, &base64(bytes))
}

#[test]
fn every_cipher_is_decrypted_and_then_verified() {
    let (expected, inner) = (validate(&signed_response(&assertion())).unwrap(), signed_assertion(&assertion()));
    for cipher in ["aes128-gcm", "aes192-gcm", "aes256-gcm", "aes128-cbc", "aes192-cbc", "aes256-cbc"] {
        assert_eq!(validate(&response(&encrypted(&inner, cipher))).unwrap(), expected, "{cipher}");
        assert_eq!(validate(&signed_response(&encrypted(&assertion(), cipher))).unwrap(), expected, "{cipher}");
    }
    assert_eq!(validate(&signed_response(&encrypted(&inner, GCM))).unwrap(), expected);
}

#[test]
fn the_key_may_stand_beside_the_data() {
    let xml = response(&encrypted(&signed_assertion(&assertion()), GCM));
    let key = xml.element("xenc:EncryptedKey");
    let beside = key.with("<xenc:EncryptedKey", &format!(r#"<xenc:EncryptedKey Id="key" xmlns:xenc="{XENC}""#));
    let moved = xml
        .with(key, r##"<ds:RetrievalMethod URI="#key"/>"##)
        .with("</xenc:EncryptedData>", &format!("</xenc:EncryptedData>{beside}"));
    validate(&moved).unwrap();
}

#[test]
fn oaep_with_sha256_is_understood() {
    let xml = response(&encrypted(&signed_assertion(&assertion()), GCM));
    let wrapped = &texts(&xml, "CipherValue")[0];
    let oaep = "-in input -pkeyopt rsa_padding_mode:oaep";
    let content_key = HUB.folder(unbase64(wrapped)).run(&format!("openssl pkeyutl -decrypt -inkey key {oaep}"));
    let xenc11 = "http://www.w3.org/2009/xmlenc11#";
    let mgf = format!(r#"<MGF xmlns="{xenc11}" Algorithm="{xenc11}mgf1sha256"/>"#);
    for (method, mask, mgf) in [(format!("{XENC}{OAEP}"), "sha1", ""), (format!("{xenc11}rsa-oaep"), "sha256", &mgf)] {
        let hashes = format!("-pkeyopt rsa_oaep_md:sha256 -pkeyopt rsa_mgf1_md:{mask}");
        let rewrapped = HUB.folder(&content_key).run(&format!("openssl pkeyutl -encrypt -inkey key {oaep} {hashes}"));
        let method = format!(r#"{method}"><ds:DigestMethod Algorithm="{SHA256}"/>{mgf}</xenc:EncryptionMethod>"#);
        validate(&xml.with(wrapped, &base64(rewrapped)).with(&format!(r#"{XENC}{OAEP}"/>"#), &method)).unwrap();
    }
}

#[test]
fn the_plaintext_inherits_namespaces_that_the_signature_drops() {
    let typed = assertion().with("<saml:AttributeValue>", r#"<saml:AttributeValue xsi:type="xs:string">"#);
    let declared = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" ID="_r""#;
    let xml = HOME.sign(&response(&encrypted(&typed, GCM)).with(r#"ID="_r""#, declared), "_r");
    assert_eq!(validate(&xml).unwrap().attributes[0].values, ["gdhong@home.example"]);
}

#[test]
fn an_unsigned_declaration_cannot_hide_part_of_the_plaintext() {
    let mixed = assertion().replace("saml:AttributeStatement", "other:AttributeStatement");
    let declared = format!(r#"xmlns:other="{SAML}""#);
    let xml = HOME.sign(&response(&encrypted(&mixed, GCM)).with(r#"ID="_r""#, &format!(r#"{declared} ID="_r""#)), "_r");
    refused(validate(&xml.with(&declared, r#"xmlns:other="urn:hidden""#)), Unsigned);
}

#[test]
fn a_signature_inside_the_ciphertext_must_verify_too() {
    let altered = signed_assertion(&assertion()).with("gdhong", "admin");
    refused(validate(&signed_response(&encrypted(&altered, GCM))), BadSignature);
}

#[test]
fn a_decrypted_assertion_gets_every_check() {
    let for_another = signed_assertion(&assertion().with(HUB_ID, "https://other.example"));
    refused(validate(&response(&encrypted(&for_another, GCM))), WrongAudience);
}

#[test]
fn in_an_unsigned_response_all_failures_look_alike() {
    let inner = signed_assertion(&assertion());
    let (cbc, gcm) = (response(&encrypted(&inner, "aes128-cbc")), response(&encrypted(&inner, GCM)));
    let flip =
        |xml, from_end: usize| with_ciphertext(xml, |bytes| *bytes.iter_mut().nth_back(from_end).unwrap() ^= 0x40);
    let wrap = |data: String| response(&format!("<saml:EncryptedAssertion>{data}</saml:EncryptedAssertion>"));
    let mut inputs = vec![
        flip(&cbc, 16),
        flip(&cbc, 400),
        flip(&gcm, 0),
        gcm.with("aes128", "aes256"),
        wrap(STRANGER.encrypt(&inner, GCM, OAEP)),
        wrap(HUB.encrypt(&inner, GCM, "rsa-1_5")),
        wrap(HUB.encrypt(&inner, "tripledes-cbc", OAEP)),
        wrap(String::new()),
    ];
    for length in [0, 5, 16, 27, 33] {
        inputs.extend([&cbc, &gcm].map(|xml| with_ciphertext(xml, |bytes| bytes.truncate(length))));
    }
    for plaintext in [
        assertion(),
        inner.with("gdhong", "admin"),
        inner.with(RSA_SHA256, RSA_SHA1),
        format!("{inner}{}", assertion().with("\"_a\"", "\"_b\"")),
        format!("<!DOCTYPE a>{inner}"),
        format!("{inner}</fragment><fragment>"),
        signed_response(&assertion()),
        "<a>".repeat(100),
        "no markup".to_owned(),
    ] {
        inputs.push(response(&encrypted(&plaintext, "aes128-cbc")));
    }
    let sentences: HashSet<_> = inputs.iter().map(|xml| refused(validate(xml), Undecryptable).detail).collect();
    assert_eq!(sentences.len(), 1);
}

#[test]
fn only_the_first_few_keys_are_tried() {
    let xml = response(&encrypted(&signed_assertion(&assertion()), GCM));
    let (own, other) = (xml.element("xenc:EncryptedKey"), STRANGER.encrypt("<a/>", GCM, OAEP));
    let after = |count| xml.with(own, &(other.element("xenc:EncryptedKey").repeat(count) + own));
    validate(&after(3)).unwrap();
    refused(validate(&after(4)), Undecryptable);
}

#[test]
fn an_encrypted_identifier_is_read() {
    let plain = assertion();
    let name_id = plain.element("saml:NameID");
    let encrypted_for = |party: &Party| {
        let data = party.encrypt(name_id, "aes256-cbc", OAEP);
        signed_response(&plain.with(name_id, &format!("<saml:EncryptedID>{data}</saml:EncryptedID>")))
    };
    assert_eq!(validate(&encrypted_for(&HUB)).unwrap().name_id.unwrap().value, "AbC1");
    refused(validate(&encrypted_for(&STRANGER)), Undecryptable);
}

#[test]
fn an_encrypted_attribute_is_not_passed_over() {
    let with_one = assertion().with("<saml:Attribute ", "<saml:EncryptedAttribute/><saml:Attribute ");
    refused(validate(&signed_response(&with_one)), Undecryptable);
}
