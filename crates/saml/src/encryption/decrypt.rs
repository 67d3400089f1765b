use openssl::encrypt::Decrypter;
use openssl::hash::MessageDigest;
use openssl::rsa::Padding;
use roxmltree::Node;

use super::{CIPHERS, RSA_OAEP, RSA_OAEP_MGF1P, SHA1};
use crate::encoding::from_base64;
use crate::xml::ns::{DS, Ns, XENC, XENC11};
use crate::xml::{self, Read};
use crate::{Error, ErrorKind, KeyPair, Result, limits};

/// The one error for every failure: telling them apart would let a sender learn the plaintext piece by piece.
pub fn undecryptable() -> Error {
    ErrorKind::Undecryptable.because(
        "The encrypted part cannot be used. It must be encrypted for a key in our metadata with RSA-OAEP and AES, \
         be unaltered, and be signed with a key in the sender's metadata.",
    )
}

/// The XML inside an `EncryptedAssertion` or `EncryptedID`.
pub fn decrypt(container: Node, keys: &[KeyPair]) -> Result<String> {
    let plaintext = open(container, keys).ok_or_else(undecryptable)?;
    xml::decode(&plaintext).map(Into::into).map_err(|_| undecryptable())
}

fn open(container: Node, keys: &[KeyPair]) -> Option<Vec<u8>> {
    let data = container.one(XENC, "EncryptedData").ok()?;
    let algorithm = data.one(XENC, "EncryptionMethod").ok()?.attr("Algorithm")?;
    let cipher = CIPHERS.into_iter().find(|cipher| cipher.uri == algorithm)?;
    let sealed = cipher_value(data)?;

    let inside = data.along(&[(DS, "KeyInfo"), (XENC, "EncryptedKey")]);
    let beside = container.all(XENC, "EncryptedKey");
    let mut encrypted_keys = inside.into_iter().chain(beside).take(limits::ENCRYPTED_KEYS);
    let content_key = encrypted_keys.find_map(|encrypted| keys.iter().find_map(|key| unwrap_key(encrypted, key)))?;
    cipher.open(&content_key, &sealed)
}

fn unwrap_key(encrypted_key: Node, key: &KeyPair) -> Option<Vec<u8>> {
    let method = encrypted_key.one(XENC, "EncryptionMethod").ok()?;
    let mask_digest = match method.attr("Algorithm")? {
        RSA_OAEP_MGF1P => MessageDigest::sha1(),
        RSA_OAEP => digest_parameter(method, XENC11, "MGF")?,
        _ => return None,
    };
    let mut decrypter = Decrypter::new(key.private_key()).ok()?;
    decrypter.set_rsa_padding(Padding::PKCS1_OAEP).ok()?;
    decrypter.set_rsa_oaep_md(digest_parameter(method, DS, "DigestMethod")?).ok()?;
    decrypter.set_rsa_mgf1_md(mask_digest).ok()?;
    if let Some(label) = method.optional(XENC, "OAEPparams").ok()? {
        let label = from_base64(label.content().ok()?)?;
        if !label.is_empty() {
            decrypter.set_rsa_oaep_label(&label).ok()?;
        }
    }
    let wrapped = cipher_value(encrypted_key)?;
    let mut content_key = vec![0; decrypter.decrypt_len(&wrapped).ok()?];
    let length = decrypter.decrypt(&wrapped, &mut content_key).ok()?;
    content_key.truncate(length);
    Some(content_key)
}

/// SHA-1 is the default here, and sound: OAEP does not rest on resistance to collisions.
fn digest_parameter(method: Node, ns: Ns, name: &'static str) -> Option<MessageDigest> {
    let uri = method.optional(ns, name).ok()?.map_or(Some(SHA1), |parameter| parameter.attr("Algorithm"))?;
    match uri.rsplit_once('#')?.1 {
        "sha1" | "mgf1sha1" => Some(MessageDigest::sha1()),
        "sha224" | "mgf1sha224" => Some(MessageDigest::sha224()),
        "sha256" | "mgf1sha256" => Some(MessageDigest::sha256()),
        "sha384" | "mgf1sha384" => Some(MessageDigest::sha384()),
        "sha512" | "mgf1sha512" => Some(MessageDigest::sha512()),
        _ => None,
    }
}

fn cipher_value(parent: Node) -> Option<Vec<u8>> {
    from_base64(parent.one(XENC, "CipherData").ok()?.one(XENC, "CipherValue").ok()?.content().ok()?)
}
