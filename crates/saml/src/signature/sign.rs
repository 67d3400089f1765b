use openssl::sha::sha256;

use super::algorithm::{ENVELOPED, EXCLUSIVE_C14N, RSA_SHA256, SHA256};
use crate::encoding::to_base64;
use crate::xml::Element;
use crate::xml::ns::DS;
use crate::{Certificate, ErrorKind, KeyPair, Result};

/// Adds an enveloped signature to a finished message or assertion.
pub fn sign(element: Element, key: &KeyPair) -> Result<Element> {
    let id = element.id().ok_or_else(|| ErrorKind::Internal.because("An element with no ID cannot be signed."))?;
    let method = |name, algorithm| DS.element(name).attr("Algorithm", algorithm);
    let transforms = [ENVELOPED, EXCLUSIVE_C14N].map(|algorithm| method("Transform", algorithm));
    let reference = DS
        .element("Reference")
        .attr("URI", format!("#{id}"))
        .child(DS.element("Transforms").children(transforms))
        .child(method("DigestMethod", SHA256))
        .child(DS.element("DigestValue").text(to_base64(sha256(element.to_xml()?.as_bytes()))));
    let signed_info = DS
        .element("SignedInfo")
        .child(method("CanonicalizationMethod", EXCLUSIVE_C14N))
        .child(method("SignatureMethod", RSA_SHA256))
        .child(reference);
    let value = to_base64(key.sign_rsa_sha256(signed_info.to_xml()?.as_bytes())?);
    let signature = DS
        .element("Signature")
        .child(signed_info)
        .child(DS.element("SignatureValue").text(value))
        .child(key_info(key.certificate()));
    Ok(element.second_child(signature))
}

pub fn key_info(certificate: &Certificate) -> Element {
    let certificate = DS.element("X509Certificate").text(to_base64(certificate.der()));
    DS.element("KeyInfo").child(DS.element("X509Data").child(certificate))
}
