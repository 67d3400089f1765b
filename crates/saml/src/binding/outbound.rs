use std::io::Read;

use flate2::Compression;
use flate2::read::DeflateEncoder;
use serde::{Deserialize, Serialize};
use url::form_urlencoded::byte_serialize;

use crate::encoding::to_base64;
use crate::signature::RSA_SHA256;
use crate::xml::Element;
use crate::{ErrorKind, KeyPair, Result};

/// A message for the browser to carry. Nothing in it is escaped for HTML.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outbound {
    Redirect(String),
    Post { url: String, fields: Vec<(String, String)> },
}

impl Outbound {
    pub(crate) fn post(url: &str, field: &str, message: &Element, relay_state: Option<&str>) -> Result<Self> {
        let mut fields = vec![(field.to_owned(), to_base64(message.to_xml()?))];
        fields.extend(relay_state.map(|state| ("RelayState".to_owned(), state.to_owned())));
        Ok(Self::Post { url: url.to_owned(), fields })
    }

    pub(crate) fn redirect(
        url: &str,
        field: &str,
        message: &Element,
        relay_state: Option<&str>,
        signer: Option<&KeyPair>,
    ) -> Result<Self> {
        let mut query = format!("{field}={}", escape(&to_base64(deflate(&message.to_xml()?)?)));
        if let Some(state) = relay_state {
            query += &format!("&RelayState={}", escape(state));
        }
        if let Some(key) = signer {
            query += &format!("&SigAlg={}", escape(RSA_SHA256));
            query += &format!("&Signature={}", escape(&to_base64(key.sign_rsa_sha256(query.as_bytes())?)));
        }
        let base = url.split_once('#').map_or(url, |(base, _)| base);
        let separator = if base.contains('?') { '&' } else { '?' };
        Ok(Self::Redirect(format!("{base}{separator}{query}")))
    }
}

fn escape(value: &str) -> String {
    byte_serialize(value.as_bytes()).collect()
}

fn deflate(xml: &str) -> Result<Vec<u8>> {
    let mut deflated = Vec::new();
    DeflateEncoder::new(xml.as_bytes(), Compression::default())
        .read_to_end(&mut deflated)
        .map_err(|_| ErrorKind::Internal.because("The request could not be compressed."))?;
    Ok(deflated)
}
