//! XML encryption on OpenSSL: AES for the content, RSA-OAEP for its key.

mod cipher;
mod decrypt;
mod encrypt;

pub use cipher::CIPHERS;
pub use decrypt::{decrypt, undecryptable};
pub use encrypt::encrypt_assertion;

pub const RSA_OAEP_MGF1P: &str = "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p";
const RSA_OAEP: &str = "http://www.w3.org/2009/xmlenc11#rsa-oaep";
const SHA1: &str = "http://www.w3.org/2000/09/xmldsig#sha1";
