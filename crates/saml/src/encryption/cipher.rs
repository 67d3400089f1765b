use openssl::rand::rand_bytes;
use openssl::symm::{self, Cipher, Crypter, Mode};

use crate::Result;

const BLOCK_BYTES: usize = 16;
const NONCE_BYTES: usize = 12;
const TAG_BYTES: usize = 16;

#[derive(Clone, Copy)]
pub struct ContentCipher {
    pub uri: &'static str,
    pub is_gcm: bool,
    cipher: fn() -> Cipher,
}

pub const DEFAULT: ContentCipher = gcm("http://www.w3.org/2009/xmlenc11#aes128-gcm", Cipher::aes_128_gcm);

/// In order of preference.
pub const CIPHERS: [ContentCipher; 6] = [
    gcm("http://www.w3.org/2009/xmlenc11#aes256-gcm", Cipher::aes_256_gcm),
    gcm("http://www.w3.org/2009/xmlenc11#aes192-gcm", Cipher::aes_192_gcm),
    DEFAULT,
    cbc("http://www.w3.org/2001/04/xmlenc#aes256-cbc", Cipher::aes_256_cbc),
    cbc("http://www.w3.org/2001/04/xmlenc#aes192-cbc", Cipher::aes_192_cbc),
    cbc("http://www.w3.org/2001/04/xmlenc#aes128-cbc", Cipher::aes_128_cbc),
];

const fn gcm(uri: &'static str, cipher: fn() -> Cipher) -> ContentCipher {
    ContentCipher { uri, is_gcm: true, cipher }
}

const fn cbc(uri: &'static str, cipher: fn() -> Cipher) -> ContentCipher {
    ContentCipher { uri, is_gcm: false, cipher }
}

impl ContentCipher {
    pub fn new_key(self) -> Result<Vec<u8>> {
        random((self.cipher)().key_len())
    }

    pub fn seal(self, key: &[u8], plaintext: &[u8]) -> Result<Vec<u8>> {
        if self.is_gcm {
            let (nonce, mut tag) = (random(NONCE_BYTES)?, vec![0; TAG_BYTES]);
            let body = symm::encrypt_aead((self.cipher)(), key, Some(&nonce), &[], plaintext, &mut tag)?;
            return Ok([nonce, body, tag].concat());
        }
        let iv = random(BLOCK_BYTES)?;
        let body = symm::encrypt((self.cipher)(), key, Some(&iv), plaintext)?;
        Ok([iv, body].concat())
    }

    pub fn open(self, key: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
        let cipher = Some((self.cipher)()).filter(|cipher| cipher.key_len() == key.len())?;
        if !self.is_gcm {
            return open_cbc(cipher, key, sealed);
        }
        let (nonce, rest) = sealed.split_at_checked(NONCE_BYTES)?;
        let (body, tag) = rest.split_last_chunk::<TAG_BYTES>()?;
        symm::decrypt_aead(cipher, key, Some(nonce), &[], body, tag).ok()
    }
}

/// XML encryption fixes only the last byte of the padding, so OpenSSL's own check would refuse good input.
fn open_cbc(cipher: Cipher, key: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
    let (iv, body) = sealed.split_at_checked(BLOCK_BYTES).filter(|(_, body)| body.len() % BLOCK_BYTES == 0)?;
    let mut crypter = Crypter::new(cipher, Mode::Decrypt, key, Some(iv)).ok()?;
    crypter.pad(false);
    let mut plaintext = vec![0; body.len() + BLOCK_BYTES];
    let length = crypter.update(body, &mut plaintext).ok()?;
    let padding = usize::from(*plaintext.get(length.checked_sub(1)?)?);
    // Bad padding takes the same way as bad XML: a NUL is left at the end, which no parser accepts.
    plaintext.truncate(if (1..=BLOCK_BYTES).contains(&padding) { length - padding } else { length + 1 });
    Some(plaintext)
}

fn random(length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    rand_bytes(&mut bytes)?;
    Ok(bytes)
}
