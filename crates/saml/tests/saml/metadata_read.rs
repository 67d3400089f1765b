use gramhub_saml::metadata::{self, Counts, Entity, Feed, Scope};
use gramhub_saml::{Error, Idp, names};

use crate::support::*;

fn read(xml: impl AsRef<[u8]>) -> Result<Feed, Error> {
    metadata::read(xml.as_ref(), None, now())
}

fn only_entity(content: &str) -> Entity {
    read(entity("urn:e", content)).unwrap().entities.remove(0)
}

fn organization(name: &str) -> String {
    format!(r#"<Organization><OrganizationDisplayName xml:lang="ko">{name}</OrganizationDisplayName></Organization>"#)
}

fn until(clock: &str) -> String {
    format!(r#"validUntil="2030-05-01T{clock}Z""#)
}

#[test]
fn an_idp_is_read_with_its_extensions() {
    let scope = |attributes, value| format!(r#"<s:Scope {attributes}>{value}</s:Scope>"#);
    let own = format!(
        r#"<Extensions>{}<UIInfo xmlns="urn:oasis:names:tc:SAML:metadata:ui"><DisplayName xml:lang="en">R&amp;D
 Lab</DisplayName></UIInfo></Extensions>{}{}<KeyDescriptor "#,
        scope(r#"regexp="true""#, r".+\.home\.example"),
        key_descriptor(&STRANGER, r#"use="signing""#),
        key_descriptor(&SERVICE, r#"use="encryption""#),
    );
    let shared = format!(
        r#"<Extensions>{}<EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute"><Attribute xmlns="{SAML}"
 Name="{}"><AttributeValue> urn:research </AttributeValue></Attribute></EntityAttributes></Extensions>"#,
        scope("", " home.example "),
        names::ENTITY_CATEGORY
    );
    let content = shared + &idp_role().with("<KeyDescriptor ", &own) + &organization("집");
    let xml =
        feed(r#"xmlns:s="urn:mace:shibboleth:metadata:1.0""#, &["<Extensions/>".into(), entity("urn:e", &content)]);
    let entity = read(xml).unwrap().entities.remove(0);
    assert_eq!(entity.categories, ["urn:research"]);
    assert_eq!(serde_json::from_str::<Entity>(&serde_json::to_string(&entity).unwrap()).unwrap(), entity);
    let idp = entity.idp.unwrap();
    assert_eq!(idp.names, [("en".into(), "R&D Lab".into())]);
    assert_eq!(idp.signing_certificates, [STRANGER.certificate(), HOME.certificate()]);
    assert_eq!(idp.sso_redirect.as_deref(), Some("https://home.example/sso"));
    assert!(idp.has_scope("HOME.example") && idp.has_scope("cs.Home.example") && !idp.has_scope("other.example"));
}

#[test]
fn a_scope_must_match_in_full() {
    let has = |value: &str, regexp, scope| {
        Idp { scopes: vec![Scope { value: value.into(), regexp }], ..Idp::default() }.has_scope(scope)
    };
    assert!(has(r"a\.kr|b\.kr", true, "B.KR") && has(r"^a\.kr$", true, "a.kr"));
    for scope in ["a.kr.evil", "evil.b.kr", "a.kr\n", "a.\u{212A}r", ""] {
        assert!(!has(r"a\.kr|b\.kr", true, scope) && !has("a.kr", false, scope), "{scope}");
    }
    assert!(!has("a.kr", false, "axkr") && !has("a)|(b", true, "a.evil") && !has("(", true, "("));
}

#[test]
fn the_default_consumer_is_the_right_post_endpoint() {
    let artifact = post_consumer(0, r#"isDefault="true""#).with("HTTP-POST", "HTTP-Artifact");
    let default_of = |first, second| {
        let role = sp_role(&format!("{artifact}{}{}", post_consumer(1, first), post_consumer(2, second)));
        let consumers = only_entity(&role).sp.unwrap().consumers;
        assert_eq!(consumers.len(), 2);
        consumers.iter().filter(|consumer| consumer.is_default).map(|consumer| consumer.index).collect::<Vec<_>>()
    };
    assert_eq!(default_of("", ""), [1]);
    assert_eq!(default_of("", r#"isDefault="true""#), [2]);
    assert_eq!(default_of(r#"isDefault="false""#, ""), [2]);
    assert_eq!(only_entity(&sp_role(&artifact)).sp.unwrap().consumers, []);
}

#[test]
fn a_services_key_with_no_use_serves_both() {
    let method = r#"<EncryptionMethod Algorithm="urn:cipher"/></KeyDescriptor>"#;
    let role = sp_role(&key_descriptor(&SERVICE, "").with("</KeyDescriptor>", method));
    let sp = only_entity(&role.with("protocol", r#"AuthnRequestsSigned="1" WantAssertionsSigned="true" protocol"#)).sp;
    let sp = sp.unwrap();
    assert_eq!(sp.signing_certificates, [SERVICE.certificate()]);
    assert_eq!(sp.encryption_certificates, [SERVICE.certificate()]);
    assert_eq!(sp.encryption_methods, ["urn:cipher"]);
    assert!(sp.signs_requests && sp.wants_signed_assertions);
}

#[test]
fn a_bad_entity_is_skipped_and_named_and_the_rest_load() {
    let (idp, sp) = (idp_role(), sp_role(&post_consumer(1, "")));
    let cases = [
        ("urn:good", entity("urn:good", &sp), "duplicate"),
        ("urn:1", entity("urn:1", &idp.with(SAMLP, "urn:oasis:names:tc:SAML:1.1:protocol")), "SAML 2.0"),
        ("urn:2", entity("urn:2", &idp.without("KeyDescriptor")), "no signing certificate"),
        ("urn:3", entity("urn:3", &idp.with("</X509C", "AAAA</X509C")), "certificate"),
        ("urn:4", entity("urn:4", &idp.with("https://", "javascript://")), "not an http"),
        ("urn:5", entity("urn:5", &sp.with("https://", "javascript:")), "not an http"),
        ("urn:6", entity("urn:6", &idp.with("HTTP-Redirect", "SOAP")), "no sign-on endpoint"),
        ("urn:7", entity("urn:7", &sp).with("entityID", &(until("12:00:00") + " entityID")), "expired"),
        ("urn:8", feed(&until("11:00:00"), &[entity("urn:8", &sp)]).replace('\n', ""), "expired"),
        ("urn:9", entity("urn:9", &sp).with("entityID", r#"validUntil="soon" entityID"#), "date"),
        ("", entity("", &sp), "entityID"),
        ("urn:half", entity("urn:half", &(idp.without("KeyDescriptor") + &sp)), "Only its identity provider"),
    ];
    let children: Vec<_> =
        [entity("urn:good", &idp)].into_iter().chain(cases.iter().map(|case| case.1.clone())).collect();
    let feed = read(feed("", &children)).unwrap();

    let loaded: Vec<_> =
        feed.entities.iter().map(|e| (e.entity_id.as_str(), e.idp.is_some(), e.sp.is_some())).collect();
    assert_eq!(loaded, [("urn:good", true, false), ("urn:half", false, true)]);
    assert_eq!(feed.counts, Counts { entities: 13, idps: 6, sps: 7 });
    assert_eq!(feed.skipped.len(), cases.len());
    for ((skipped, (entity_id, _, reason)), line) in feed.skipped.iter().zip(cases).zip(3..) {
        assert_eq!(skipped.entity_id, entity_id);
        assert!(skipped.reason.contains(reason) && skipped.reason.contains(&format!("line {line})")), "{skipped:?}");
    }
}

#[test]
fn validity_is_the_earliest_of_an_entity_and_its_ancestors() {
    let own = |id, clock| entity(id, &idp_role()).with("entityID", &(until(clock) + " entityID"));
    let inner = feed(&until("14:00:00"), &[own("urn:a", "13:00:00"), own("urn:b", "23:00:00")]);
    let xml = feed(&until("15:00:00"), &[inner, "<EntitiesDescriptor/>".into(), entity("urn:c", &idp_role())]);
    let feed = read(&xml).unwrap();
    let ends: Vec<_> = feed.entities.iter().map(|entity| entity.valid_until.unwrap()).collect();
    assert_eq!(ends, ["13:00:00", "14:00:00", "15:00:00"].map(at));
    assert_eq!(feed.valid_until, Some(at("15:00:00")));
    refused(metadata::read(xml.as_bytes(), None, at("15:00:00")), Expired);
    refused(read(own("urn:a", "11:00:00")), Expired);
}

#[test]
fn the_encoding_is_honoured() {
    let xml = |name, encoding| {
        format!("<?xml version='1.0' encoding='{encoding}'?>\n{}", entity("urn:e", &(idp_role() + &organization(name))))
    };
    let utf16 = |text: String, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    for (name, bytes) in [
        ("대학", format!("\u{FEFF}{}", xml("대학", "UTF-8")).into_bytes()),
        ("대학", utf16(format!("\u{FEFF}{}", xml("대학", "UTF-16")), u16::to_le_bytes)),
        ("대학", utf16(xml("대학", "UTF-16BE"), u16::to_be_bytes)),
        ("대학", xml("대학", "utf-16").into_bytes()),
        ("대학", encoding_rs::EUC_KR.encode(&xml("대학", "EUC-KR")).0.into_owned()),
        ("Umeå", encoding_rs::WINDOWS_1252.encode(&xml("Umeå", "ISO-8859-1")).0.into_owned()),
    ] {
        assert_eq!(read(bytes).unwrap().entities.remove(0).idp.unwrap().names, [("ko".into(), name.into())]);
    }
    refused(read(xml("x", "no-such")), Malformed);
    let mislabelled = encoding_rs::EUC_KR.encode(&xml("대학", "UTF-8")).0.into_owned();
    assert!(refused(read(mislabelled), Malformed).detail.contains("line 2"));
}

#[test]
fn broken_xml_is_an_error_that_names_the_line() {
    let good = entity("urn:e", &idp_role());
    for broken in ["\n<a></b>", "\n<a b=c/>", "\n&unknown;", "\n<x:a/>", "\n<!DOCTYPE a>"] {
        let error = refused(read(feed("", &[good.clone(), entity("urn:f", broken)])), Malformed);
        assert!(error.detail.contains("line 4"), "{broken}: {error}");
    }
    let whole = feed("", std::slice::from_ref(&good));
    for xml in ["<html/>", "text", &format!("<!DOCTYPE a>{good}"), &format!("{whole}{good}"), &whole.with(MD, "urn:x")]
    {
        refused(read(xml), Malformed);
    }
    for length in (0..whole.len()).step_by(7) {
        refused(read(&whole[..length]), Malformed);
    }
    refused(read(feed("", &["<EntitiesDescriptor>".repeat(100)])), TooLarge);
    refused(read(entity("urn:e", &("<a>".repeat(100) + &"</a>".repeat(100)))), TooLarge);
}
