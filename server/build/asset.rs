//! One file for the browser, compressed ahead of time and named after its content.

use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::io::Write;

use brotli::enc::BrotliEncoderParams;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{Build, Result};

pub struct Kind {
    stem: &'static str,
    extension: &'static str,
    content_type: &'static str,
}

pub const STYLE: Kind = Kind { stem: "style", extension: "css", content_type: "text/css; charset=utf-8" };
pub const JS: Kind = Kind { stem: "app", extension: "js", content_type: "text/javascript; charset=utf-8" };
pub const WASM: Kind = Kind { stem: "app", extension: "wasm", content_type: "application/wasm" };

pub struct Asset {
    pub kind: Kind,
    pub hash: String,
}

impl Asset {
    /// The files in `$OUT_DIR` have no hash in their names, so that old versions do not pile up.
    pub fn store(build: &Build, kind: Kind, content: &[u8]) -> Result<Self> {
        let file = format!("{}.{}", kind.stem, kind.extension);
        fs::write(build.out.join(format!("{file}.gz")), gzip(content, build.release)?)?;
        fs::write(build.out.join(format!("{file}.br")), brotli(content, build.release)?)?;
        Ok(Self { kind, hash: hash(content) })
    }

    pub fn path(&self) -> String {
        format!("/assets/{}-{}.{}", self.kind.stem, self.hash, self.kind.extension)
    }

    /// The Rust expression that embeds this file.
    pub fn literal(&self) -> String {
        let Kind { stem, extension, content_type } = self.kind;
        let bytes = |suffix| format!(r#"include_bytes!(concat!(env!("OUT_DIR"), "/{stem}.{extension}.{suffix}"))"#);
        let (path, gzip, brotli) = (self.path(), bytes("gz"), bytes("br"));
        format!("Asset {{ path: {path:?}, content_type: {content_type:?}, gzip: {gzip}, brotli: {brotli} }}")
    }
}

/// Only tells our own versions of a file apart, so it need not be cryptographic.
pub fn hash(content: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(content);
    format!("{:016x}", hasher.finish())
}

fn gzip(content: &[u8], best: bool) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), if best { Compression::best() } else { Compression::fast() });
    encoder.write_all(content)?;
    Ok(encoder.finish()?)
}

fn brotli(mut content: &[u8], best: bool) -> Result<Vec<u8>> {
    let params = BrotliEncoderParams { quality: if best { 11 } else { 0 }, ..Default::default() };
    let mut compressed = Vec::new();
    brotli::BrotliCompress(&mut content, &mut compressed, &params)?;
    Ok(compressed)
}
