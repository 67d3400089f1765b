//! The signature of the Redirect binding, which is over bytes of the URL rather than over XML.

use openssl::bn::BigNum;
use openssl::ecdsa::EcdsaSig;
use openssl::pkey::Id;
use openssl::sign::Verifier;

use super::{algorithm, mismatch, usable};
use crate::{Certificate, Result};

pub fn verify_detached(signed: &[u8], method: &str, signature: &[u8], certificates: &[Certificate]) -> Result<()> {
    let (key_type, digest) = algorithm::signature_method(method)?;
    // The binding does not say how to write an ECDSA signature, and peers use both forms.
    let converted = if key_type == Id::EC { concatenated_to_der(signature) } else { None };
    let keys = usable(certificates)?.into_iter().filter_map(Certificate::strong_key);
    for key in keys.filter(|key| key.id() == key_type) {
        for form in [signature].into_iter().chain(converted.as_deref()) {
            if Verifier::new(digest, key)?.verify_oneshot(form, signed).unwrap_or(false) {
                return Ok(());
            }
        }
    }
    Err(mismatch("request"))
}

fn concatenated_to_der(signature: &[u8]) -> Option<Vec<u8>> {
    let (r, s) = signature.split_at_checked(signature.len() / 2)?;
    EcdsaSig::from_private_components(BigNum::from_slice(r).ok()?, BigNum::from_slice(s).ok()?).ok()?.to_der().ok()
}
