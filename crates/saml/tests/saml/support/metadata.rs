use gramhub_saml::names::{BINDING_POST, BINDING_REDIRECT};

use super::{DS, HOME, MD, Party, SAMLP};

pub fn key_descriptor(party: &Party, attributes: &str) -> String {
    let certificate = party.certificate_base64();
    let (first, rest) = certificate.split_at(64);
    format!(
        r#"<KeyDescriptor {attributes}><KeyInfo xmlns="{DS}"><X509Data><X509Certificate> {first}&#10;{rest}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>"#
    )
}

pub fn idp_role() -> String {
    let key = key_descriptor(&HOME, "");
    let sso = format!(r#"<SingleSignOnService Binding="{BINDING_REDIRECT}" Location="https://home.example/sso"/>"#);
    format!(r#"<IDPSSODescriptor protocolSupportEnumeration="urn:other {SAMLP}">{key}{sso}</IDPSSODescriptor>"#)
}

pub fn sp_role(content: &str) -> String {
    format!(r#"<SPSSODescriptor protocolSupportEnumeration="{SAMLP}">{content}</SPSSODescriptor>"#)
}

pub fn post_consumer(index: u16, attributes: &str) -> String {
    let location = format!("https://drive.example/{index}");
    format!(
        r#"<AssertionConsumerService Binding="{BINDING_POST}" Location="{location}" index="{index}" {attributes}/>"#
    )
}

pub fn entity(entity_id: &str, content: &str) -> String {
    format!(r#"<EntityDescriptor xmlns="{MD}" entityID="{entity_id}">{content}</EntityDescriptor>"#)
}

/// Has one child a line, from line 2.
pub fn feed(attributes: &str, children: &[String]) -> String {
    format!("<EntitiesDescriptor xmlns=\"{MD}\" {attributes}>\n{}\n</EntitiesDescriptor>", children.join("\n"))
}
