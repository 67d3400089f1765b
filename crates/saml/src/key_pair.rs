use std::fmt;

use chrono::TimeDelta;
use openssl::asn1::Asn1Time;
use openssl::bn::{BigNum, MsbOption};
use openssl::hash::MessageDigest;
use openssl::nid::Nid;
use openssl::pkey::{Id, PKey, Private};
use openssl::rsa::Rsa;
use openssl::sign::Signer;
use openssl::x509::{X509, X509Name};

use crate::error::malformed;
use crate::limits::MIN_RSA_BITS;
use crate::{Certificate, Error, ErrorKind, Result, Time};

const CERTIFICATE_LIFETIME: TimeDelta = TimeDelta::days(20 * 365);
const COMMON_NAME_CHARACTERS: usize = 64;

/// One of our RSA keys with its certificate. Clones share the parsed key.
#[derive(Clone)]
pub struct KeyPair {
    key: PKey<Private>,
    certificate: Certificate,
}

impl KeyPair {
    /// Makes a new key with a long-lived, self-signed certificate.
    pub fn generate(common_name: &str, bits: u32, now: Time) -> Result<Self> {
        if bits < MIN_RSA_BITS {
            return Err(too_weak());
        }
        let key = PKey::from_rsa(Rsa::generate(bits)?)?;
        let certificate = Certificate::from_der(self_signed(&key, common_name, now)?.to_der()?)?;
        Ok(Self { key, certificate })
    }

    pub fn from_pem(key: &[u8], certificate: &[u8]) -> Result<Self> {
        // With no passphrase given, OpenSSL would ask for one on the terminal.
        let key = PKey::private_key_from_pem_passphrase(key, b"")
            .map_err(|_| malformed("The private key is not an unencrypted key in PEM form."))?;
        if key.id() != Id::RSA || key.bits() < MIN_RSA_BITS {
            return Err(too_weak());
        }
        let certificate = Certificate::from_pem(certificate)?;
        if !certificate.strong_key().is_some_and(|public| public.public_eq(&key)) {
            return Err(malformed("The certificate does not belong to the private key."));
        }
        Ok(Self { key, certificate })
    }

    pub fn private_key_pem(&self) -> Result<Vec<u8>> {
        Ok(self.key.private_key_to_pem_pkcs8()?)
    }

    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub fn private_key(&self) -> &PKey<Private> {
        &self.key
    }

    pub(crate) fn sign_rsa_sha256(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        Ok(Signer::new(MessageDigest::sha256(), &self.key)?.sign_oneshot_to_vec(bytes)?)
    }
}

fn too_weak() -> Error {
    ErrorKind::WeakAlgorithm.because(format!("The key must be an RSA key of at least {MIN_RSA_BITS} bits."))
}

fn self_signed(key: &PKey<Private>, common_name: &str, now: Time) -> Result<X509> {
    let common_name: String = common_name.chars().take(COMMON_NAME_CHARACTERS).collect();
    let mut name = X509Name::builder()?;
    name.append_entry_by_nid(Nid::COMMONNAME, &common_name)?;
    let name = name.build();
    let mut serial = BigNum::new()?;
    serial.rand(127, MsbOption::ONE, false)?;

    let mut builder = X509::builder()?;
    builder.set_version(2)?;
    builder.set_serial_number(&*serial.to_asn1_integer()?)?;
    builder.set_subject_name(&name)?;
    builder.set_issuer_name(&name)?;
    builder.set_not_before(&*Asn1Time::from_unix((now - TimeDelta::days(1)).timestamp())?)?;
    builder.set_not_after(&*Asn1Time::from_unix((now + CERTIFICATE_LIFETIME).timestamp())?)?;
    builder.set_pubkey(key)?;
    builder.sign(key, MessageDigest::sha256())?;
    Ok(builder.build())
}

impl PartialEq for KeyPair {
    fn eq(&self, other: &Self) -> bool {
        self.certificate == other.certificate
    }
}

impl fmt::Debug for KeyPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyPair").field("certificate", &self.certificate).finish_non_exhaustive()
    }
}
