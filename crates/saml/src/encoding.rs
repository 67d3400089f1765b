//! Base64 as peers write it.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};

pub fn to_base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

/// Ignores line breaks and other white space, and does not insist on padding.
pub fn from_base64(text: impl AsRef<[u8]>) -> Option<Vec<u8>> {
    let mut compact = text.as_ref().to_vec();
    compact.retain(|byte| !byte.is_ascii_whitespace());
    let unpadded = compact.strip_suffix(b"==").or_else(|| compact.strip_suffix(b"=")).unwrap_or(&compact);
    STANDARD_NO_PAD.decode(unpadded).ok()
}
