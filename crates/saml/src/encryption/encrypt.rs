use openssl::encrypt::Encrypter;
use openssl::pkey::{Id, PKey, Public};
use openssl::rsa::Padding;

use super::cipher::{self, CIPHERS};
use super::{RSA_OAEP_MGF1P, SHA1};
use crate::encoding::to_base64;
use crate::xml::Element;
use crate::xml::ns::{DS, SAML, XENC};
use crate::{ErrorKind, Result, Sp, limits, signature};

/// Encrypts for the service's first usable key, with the best cipher that it lists, or else AES-128-GCM.
pub fn encrypt_assertion(assertion: &Element, sp: &Sp) -> Result<Element> {
    let mut keys = sp.encryption_certificates.iter().filter_map(|found| Some((found, found.strong_key()?)));
    let (certificate, public_key) = keys.find(|(_, key)| key.id() == Id::RSA).ok_or_else(|| {
        ErrorKind::WeakAlgorithm.because(format!(
            "The service has no RSA encryption key of at least {} bits; give it one, or turn encryption off for it.",
            limits::MIN_RSA_BITS
        ))
    })?;
    let listed = CIPHERS.into_iter().find(|cipher| sp.encryption_methods.iter().any(|method| method == cipher.uri));
    let cipher = listed.unwrap_or(cipher::DEFAULT);
    let content_key = cipher.new_key()?;

    let encrypted_key = XENC
        .element("EncryptedKey")
        .attr("Recipient", &sp.entity_id)
        .child(method(RSA_OAEP_MGF1P).child(DS.element("DigestMethod").attr("Algorithm", SHA1)))
        .child(signature::key_info(certificate))
        .child(cipher_data(&wrap_key(&content_key, public_key)?));
    let data = XENC
        .element("EncryptedData")
        .attr("Type", "http://www.w3.org/2001/04/xmlenc#Element")
        .child(method(cipher.uri))
        .child(DS.element("KeyInfo").child(encrypted_key))
        .child(cipher_data(&cipher.seal(&content_key, assertion.to_xml()?.as_bytes())?));
    Ok(SAML.element("EncryptedAssertion").child(data))
}

fn wrap_key(content_key: &[u8], public_key: &PKey<Public>) -> Result<Vec<u8>> {
    let mut encrypter = Encrypter::new(public_key)?;
    encrypter.set_rsa_padding(Padding::PKCS1_OAEP)?;
    let mut wrapped = vec![0; encrypter.encrypt_len(content_key)?];
    let length = encrypter.encrypt(content_key, &mut wrapped)?;
    wrapped.truncate(length);
    Ok(wrapped)
}

fn method(algorithm: &str) -> Element {
    XENC.element("EncryptionMethod").attr("Algorithm", algorithm)
}

fn cipher_data(bytes: &[u8]) -> Element {
    XENC.element("CipherData").child(XENC.element("CipherValue").text(to_base64(bytes)))
}
