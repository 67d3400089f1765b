use serde::{Deserialize, Serialize};

use super::Scope;
use crate::encryption::{CIPHERS, RSA_OAEP_MGF1P};
use crate::names::{self, BINDING_POST, BINDING_REDIRECT, BINDING_SOAP};
use crate::xml::Element;
use crate::xml::ns::{MD, MDUI, Ns, SHIBMD};
use crate::{Certificate, signature};

/// What our metadata says of us.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub entity_id: String,
    /// Language and display name.
    pub names: Vec<(String, String)>,
    pub url: String,
    pub contact_mail: Option<String>,
    pub signing: Vec<Certificate>,
    /// Published by the service role only: the others decrypt nothing, and a key would invite peers to encrypt.
    pub encryption: Vec<Certificate>,
}

pub fn write_idp(description: &Description, sso_url: &str, scopes: &[Scope]) -> String {
    let formats = [names::NAMEID_TRANSIENT, names::NAMEID_PERSISTENT];
    let role = role("IDPSSODescriptor", description, scopes, user_interface(description))
        .children(formats.map(|format| MD.element("NameIDFormat").text(format)))
        .children([BINDING_REDIRECT, BINDING_POST].map(|binding| endpoint("SingleSignOnService", binding, sso_url)));
    entity(description, role)
}

pub fn write_sp(description: &Description, acs_url: &str) -> String {
    let role = role("SPSSODescriptor", description, &[], user_interface(description))
        .children(description.encryption.iter().map(encryption_key))
        .child(
            endpoint("AssertionConsumerService", BINDING_POST, acs_url).attr("index", "0").attr("isDefault", "true"),
        );
    entity(description, role)
}

pub fn write_aa(description: &Description, soap_url: &str, scopes: &[Scope]) -> String {
    let service = endpoint("AttributeService", BINDING_SOAP, soap_url);
    entity(description, role("AttributeAuthorityDescriptor", description, scopes, None).child(service))
}

fn entity(description: &Description, role: Element) -> String {
    let entity = MD
        .element("EntityDescriptor")
        .attr("entityID", &description.entity_id)
        .child(role)
        .children(organization(description))
        .children(description.contact_mail.as_deref().map(contact));
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", entity.to_xml_lossy())
}

fn role(name: &'static str, description: &Description, scopes: &[Scope], interface: Option<Element>) -> Element {
    let scope = |scope: &Scope| SHIBMD.element("Scope").attr("regexp", scope.regexp.to_string()).text(&scope.value);
    let extensions: Vec<_> = scopes.iter().map(scope).chain(interface).collect();
    MD.element(name)
        .attr("protocolSupportEnumeration", names::PROTOCOL)
        .children((!extensions.is_empty()).then(|| MD.element("Extensions").children(extensions)))
        .children(description.signing.iter().map(|certificate| key("signing", certificate)))
}

fn key(usage: &str, certificate: &Certificate) -> Element {
    MD.element("KeyDescriptor").attr("use", usage).child(signature::key_info(certificate))
}

/// CBC is accepted but not asked for, so that an IdP that can use GCM does.
fn encryption_key(certificate: &Certificate) -> Element {
    let algorithms = CIPHERS.iter().filter(|cipher| cipher.is_gcm).map(|cipher| cipher.uri).chain([RSA_OAEP_MGF1P]);
    key("encryption", certificate).children(algorithms.map(|uri| MD.element("EncryptionMethod").attr("Algorithm", uri)))
}

fn endpoint(name: &'static str, binding: &str, location: &str) -> Element {
    MD.element(name).attr("Binding", binding).attr("Location", location)
}

fn user_interface(description: &Description) -> Option<Element> {
    (!description.names.is_empty()).then(|| {
        MDUI.element("UIInfo").children(localized(description, MDUI, "DisplayName", None)).children(localized(
            description,
            MDUI,
            "InformationURL",
            Some(&description.url),
        ))
    })
}

fn organization(description: &Description) -> Option<Element> {
    (!description.names.is_empty()).then(|| {
        MD.element("Organization")
            .children(localized(description, MD, "OrganizationName", None))
            .children(localized(description, MD, "OrganizationDisplayName", None))
            .children(localized(description, MD, "OrganizationURL", Some(&description.url)))
    })
}

/// An element for each language, holding `text` or else our name in that language.
fn localized(description: &Description, ns: Ns, name: &'static str, text: Option<&str>) -> Vec<Element> {
    let names = description.names.iter();
    names.map(|(language, own)| ns.element(name).attr("xml:lang", language).text(text.unwrap_or(own))).collect()
}

fn contact(mail: &str) -> Element {
    let address = MD.element("EmailAddress").text(format!("mailto:{}", mail.trim_start_matches("mailto:")));
    MD.element("ContactPerson").attr("contactType", "technical").child(address)
}
