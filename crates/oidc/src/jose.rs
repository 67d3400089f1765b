//! Signed tokens. Ours are signed with OpenSSL; `jsonwebtoken` verifies, and never sees a private key.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jsonwebtoken::{
    Algorithm::{self, ES256, ES384, PS256, PS384, PS512, RS256, RS384, RS512},
    DecodingKey, Validation,
    jwk::Jwk,
};
use openssl::{
    bn::BigNum,
    hash::MessageDigest,
    pkey::{PKey, Private},
    sha::sha256,
    sign::Signer,
};
use serde_json::{Value, json};

use crate::{Claims, Code, Result};

/// Never `none`, and no HMAC, whose key would be something that others know.
const ALGORITHMS: [Algorithm; 8] = [RS256, RS384, RS512, PS256, PS384, PS512, ES256, ES384];
const LEAST_RSA_BITS: i32 = 2048;
const KEYS_TRIED: usize = 10;

#[derive(Clone)]
pub struct SigningKey {
    key: PKey<Private>,
    /// As a JWK.
    pub public: Value,
}

impl SigningKey {
    pub fn new(key: PKey<Private>) -> Result<Self> {
        let rsa = key.rsa()?;
        let (n, e) = (URL_SAFE_NO_PAD.encode(rsa.n().to_vec()), URL_SAFE_NO_PAD.encode(rsa.e().to_vec()));
        // The thumbprint of RFC 7638.
        let kid = digest(&format!(r#"{{"e":"{e}","kty":"RSA","n":"{n}"}}"#));
        Ok(Self { key, public: json!({ "kty": "RSA", "use": "sig", "alg": "RS256", "kid": kid, "n": n, "e": e }) })
    }

    pub fn key_set(&self) -> Value {
        json!({ "keys": [self.public] })
    }

    /// `kind` is the header's `typ`.
    pub fn sign(&self, kind: &str, claims: &Value) -> Result<String> {
        let header = json!({ "alg": "RS256", "typ": kind, "kid": self.public["kid"] });
        let signed = [&header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        let signature = Signer::new(MessageDigest::sha256(), &self.key)?.sign_oneshot_to_vec(signed.as_bytes())?;
        Ok(format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature)))
    }
}

/// SHA-256 in base64url: also PKCE's S256.
pub fn digest(text: &str) -> String {
    URL_SAFE_NO_PAD.encode(sha256(text.as_bytes()))
}

/// An ID token's `at_hash`.
pub fn half_digest(access_token: &str) -> String {
    URL_SAFE_NO_PAD.encode(&sha256(access_token.as_bytes())[..16])
}

/// By the modulus's value: its text may begin with any number of zeros.
fn rsa_bits(key: &Value) -> Option<i32> {
    Some(BigNum::from_slice(&URL_SAFE_NO_PAD.decode(key["n"].as_str()?).ok()?).ok()?.num_bits())
}

/// The claims, if a key of `key_set` signed them. It checks none of them.
pub fn verify(token: &str, key_set: &Value) -> Result<Claims> {
    let refused = |why: &str| Code::InvalidToken.because(format!("The token {why}."));
    let header = jsonwebtoken::decode_header(token).map_err(|_| refused("is malformed, or is not signed"))?;
    if !ALGORITHMS.contains(&header.alg) || header.crit.is_some() {
        return Err(refused("uses an algorithm or an extension that is not accepted"));
    }
    let mut validation = Validation::new(header.alg);
    (validation.validate_exp, validation.validate_aud) = (false, false);
    validation.required_spec_claims.clear();
    let fits = |key: &&Value| {
        let agrees = |name: &str, wanted: Value| key[name].is_null() || wanted.is_null() || key[name] == wanted;
        let is_strong = key["kty"] == "EC" || rsa_bits(key).is_some_and(|bits| bits >= LEAST_RSA_BITS);
        is_strong && agrees("use", json!("sig")) && agrees("alg", json!(header.alg)) && agrees("kid", json!(header.kid))
    };
    let keys = key_set["keys"].as_array().into_iter().flatten().filter(fits).take(KEYS_TRIED);
    let mut keys = keys.filter_map(|key| DecodingKey::from_jwk(&serde_json::from_value::<Jwk>(key.clone()).ok()?).ok());
    let verified = keys.find_map(|key| jsonwebtoken::decode(token, &key, &validation).ok());
    verified.map(|token| token.claims).ok_or_else(|| refused("was altered, or signed with an unknown key"))
}
