use crate::Result;
use crate::encoding::from_base64;
use crate::error::malformed;

/// The Redirect binding's parameters, still escaped as the sender escaped them.
#[derive(Default)]
pub struct RawQuery<'a> {
    request: Option<&'a str>,
    response: Option<&'a str>,
    pub relay_state: Option<&'a str>,
    method: Option<&'a str>,
    signature: Option<&'a str>,
}

#[derive(Clone, PartialEq)]
pub struct QuerySignature {
    pub signed: String,
    pub method: String,
    pub value: Vec<u8>,
}

impl<'a> RawQuery<'a> {
    pub fn split(query: &'a str) -> Result<Self> {
        let mut parameters = Self::default();
        for (name, value) in query.split('&').filter_map(|pair| pair.split_once('=')) {
            let slot = match name {
                "SAMLRequest" => &mut parameters.request,
                "SAMLResponse" => &mut parameters.response,
                "RelayState" => &mut parameters.relay_state,
                "SigAlg" => &mut parameters.method,
                "Signature" => &mut parameters.signature,
                _ => continue,
            };
            if slot.replace(value).is_some() {
                return Err(malformed(format!("The URL has more than one {name}.")));
            }
        }
        Ok(parameters)
    }

    /// The parameter's name and its value.
    pub fn message(&self) -> Result<(&'static str, &'a str)> {
        match (self.request, self.response) {
            (Some(request), None) => Ok(("SAMLRequest", request)),
            (None, Some(response)) => Ok(("SAMLResponse", response)),
            (None, None) => Err(malformed("The URL has no SAMLRequest.")),
            _ => Err(malformed("The URL has both a SAMLRequest and a SAMLResponse.")),
        }
    }

    pub fn signature(&self) -> Result<Option<QuerySignature>> {
        let Some(signature) = self.signature else { return Ok(None) };
        let method = self.method.ok_or_else(|| malformed("The URL has a Signature but no SigAlg."))?;
        let (name, message) = self.message()?;
        let relay_state = self.relay_state.map(|raw| format!("&RelayState={raw}")).unwrap_or_default();
        Ok(Some(QuerySignature {
            signed: format!("{name}={message}{relay_state}&SigAlg={method}"),
            method: text_parameter("SigAlg", method)?,
            value: base64_parameter("Signature", signature)?,
        }))
    }
}

pub fn text_parameter(name: &str, raw: &str) -> Result<String> {
    String::from_utf8(unescape(&raw.replace('+', " "))).map_err(|_| malformed(format!("The {name} is not UTF-8.")))
}

/// Here a bare `+` can only be base64's own.
pub fn base64_parameter(name: &str, raw: &str) -> Result<Vec<u8>> {
    from_base64(unescape(raw)).ok_or_else(|| malformed(format!("The {name} is not valid base64.")))
}

fn unescape(raw: &str) -> Vec<u8> {
    let mut pieces = raw.as_bytes().split(|byte| *byte == b'%');
    let mut bytes = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        let mut byte = [0];
        match piece.split_at_checked(2) {
            Some((digits, rest)) if hex::decode_to_slice(digits, &mut byte).is_ok() => {
                bytes.extend(byte.iter().chain(rest));
            }
            _ => bytes.extend(b"%".iter().chain(piece)),
        }
    }
    bytes
}
