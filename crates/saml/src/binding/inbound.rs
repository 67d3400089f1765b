use std::fmt;
use std::io::Read;

use flate2::read::DeflateDecoder;
use roxmltree::Document;

use super::query::{self, QuerySignature, RawQuery};
use crate::encoding::from_base64;
use crate::error::malformed;
use crate::{ErrorKind, Result, limits, xml};

/// A received message, unpacked but not yet believed.
#[derive(Clone, PartialEq)]
pub struct Inbound {
    xml: String,
    relay_state: Option<String>,
    pub(crate) came_by_post: bool,
    pub(crate) query_signature: Option<QuerySignature>,
}

impl Inbound {
    /// `raw_query` is the URL after `?`, exactly as it came: a signature is over the sender's own escapes.
    pub fn from_redirect(raw_query: &str) -> Result<Self> {
        check_size("URL", raw_query.len(), limits::ENCODED_MESSAGE_BYTES)?;
        let parameters = RawQuery::split(raw_query)?;
        let (name, encoded) = parameters.message()?;
        let relay_state = parameters.relay_state.map(|raw| query::text_parameter("RelayState", raw)).transpose()?;
        let message = Self::new(&inflate(&query::base64_parameter(name, encoded)?)?, relay_state.as_deref())?;
        Ok(Self { came_by_post: false, query_signature: parameters.signature()?, ..message })
    }

    /// `base64` is the form's `SAMLRequest` or `SAMLResponse` field.
    pub fn from_post(base64: &str, relay_state: Option<&str>) -> Result<Self> {
        check_size("encoded message", base64.len(), limits::ENCODED_MESSAGE_BYTES)?;
        Self::new(&from_base64(base64).ok_or_else(|| malformed("The message is not valid base64."))?, relay_state)
    }

    fn new(bytes: &[u8], relay_state: Option<&str>) -> Result<Self> {
        check_size("message", bytes.len(), limits::MESSAGE_BYTES)?;
        check_size("RelayState", relay_state.map_or(0, str::len), limits::RELAY_STATE_BYTES)?;
        if relay_state.is_some_and(|state| state.contains('\0')) {
            return Err(malformed("The RelayState holds a NUL, which no form could carry back."));
        }
        let (xml, relay_state) = (xml::decode(bytes)?.into_owned(), relay_state.map(str::to_owned));
        Ok(Self { xml, relay_state, came_by_post: true, query_signature: None })
    }

    pub fn bytes(&self) -> usize {
        self.xml.len()
    }

    pub fn relay_state(&self) -> Option<&str> {
        self.relay_state.as_deref()
    }

    pub(crate) fn parse(&self) -> Result<Document<'_>> {
        xml::parse_message(&self.xml)
    }
}

fn inflate(deflated: &[u8]) -> Result<Vec<u8>> {
    let mut inflated = Vec::new();
    DeflateDecoder::new(deflated)
        .take(limits::MESSAGE_BYTES as u64 + 1)
        .read_to_end(&mut inflated)
        .map_err(|_| malformed("The message is not compressed with DEFLATE."))?;
    Ok(inflated)
}

pub fn check_size(what: &str, bytes: usize, limit: usize) -> Result<()> {
    if bytes > limit {
        return Err(ErrorKind::TooLarge.because(format!("The {what} is larger than {} KiB.", limit / 1024)));
    }
    Ok(())
}

/// Leaves out the XML, which may hold a bearer assertion.
impl fmt::Debug for Inbound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inbound").field("bytes", &self.xml.len()).finish_non_exhaustive()
    }
}
