use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Result;
use crate::error::{malformed, quoted};

/// Turns a document into text with no XML declaration, so that every parser after this reads the same
/// characters. Line numbers stay as they were.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let text = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, bom)), _) => decode_as(encoding, bytes.get(bom..).unwrap_or_default())?,
        (None, [b'<', 0, ..]) => decode_as(UTF_16LE, bytes)?,
        (None, [0, b'<', ..]) => decode_as(UTF_16BE, bytes)?,
        (None, _) => decode_as_declared(bytes)?,
    };
    let Some(length) = declaration(text.as_bytes()).map(<[u8]>::len) else { return Ok(text) };
    let line_breaks = "\n".repeat(text.bytes().take(length).filter(|byte| *byte == b'\n').count());
    Ok(match text {
        Cow::Borrowed(text) if line_breaks.is_empty() => Cow::Borrowed(text.get(length..).unwrap_or_default()),
        text => Cow::Owned(line_breaks + text.get(length..).unwrap_or_default()),
    })
}

fn decode_as_declared(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let Some(label) = declared_encoding(bytes) else { return decode_as(UTF_8, bytes) };
    // The web's table would read this one as windows-1252.
    if label.eq_ignore_ascii_case("ISO-8859-1") {
        return Ok(encoding_rs::mem::decode_latin1(bytes));
    }
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        // The label was legible as ASCII, so the file was converted after it was written.
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => decode_as(UTF_8, bytes),
        Some(encoding) => decode_as(encoding, bytes),
        None => Err(malformed(format!("The XML declares the unknown encoding {} on line 1.", quoted(label)))),
    }
}

fn decode_as<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
        let (lossy, _) = encoding.decode_without_bom_handling(bytes);
        let line = 1 + super::count_lines(lossy.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default());
        malformed(format!("The XML is not valid {} on line {line}.", encoding.name()))
    })
}

/// Everything up to the end of the XML declaration, if the document begins with one.
fn declaration(bytes: &[u8]) -> Option<&[u8]> {
    bytes.trim_ascii_start().strip_prefix(b"<?xml")?.first().filter(|next| next.is_ascii_whitespace())?;
    bytes.get(..bytes.windows(2).position(|pair| pair == b"?>")? + 2)
}

fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let (_, rest) = str::from_utf8(declaration(bytes)?).ok()?.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1)
}
