//! A service as it is registered, and as it proves itself.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};

use crate::{Code, Parameters, Result};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Client {
    /// It cannot keep a secret, and must use PKCE.
    pub is_public: bool,
    /// Compared exactly.
    pub redirect_uris: Vec<String>,
    pub post_logout_redirect_uris: Vec<String>,
    pub backchannel_logout_uri: Option<String>,
}

impl Client {
    pub fn endpoints(&self) -> impl Iterator<Item = &String> {
        self.redirect_uris.iter().chain(&self.post_logout_redirect_uris).chain(&self.backchannel_logout_uri)
    }
}

pub struct Credentials {
    pub client_id: String,
    /// Each way to read what was sent: many clients do not escape it as HTTP Basic in OAuth demands.
    pub secrets: Vec<String>,
}

fn unescaped(text: &str) -> String {
    url::form_urlencoded::parse(format!("_={}", text.replace('&', "%26")).as_bytes()).map(|(_, value)| value).collect()
}

impl Credentials {
    /// From the Authorization header, or from the form.
    pub fn read(authorization: Option<&str>, form: &Parameters) -> Result<Self> {
        let nameless = || Code::InvalidClient.because("The client is not named.");
        let basic = authorization
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"));
        let Some((_, encoded)) = basic else {
            return Ok(Self {
                client_id: form.owned("client_id")?.ok_or_else(nameless)?,
                secrets: Vec::from_iter(form.owned("client_secret")?),
            });
        };
        let pair = STANDARD
            .decode(encoded.trim())
            .ok()
            .and_then(|bytes| String::from_utf8(bytes).ok())
            .ok_or_else(nameless)?;
        let (id, secret) = pair.split_once(':').ok_or_else(nameless)?;
        let client_id = Some(unescaped(id)).filter(|id| !id.contains('\0')).ok_or_else(nameless)?;
        if form.get("client_secret")?.is_some() || form.get("client_id")?.is_some_and(|id| id != client_id) {
            return Err(Code::InvalidRequest.because("The client authenticates in more than one way."));
        }
        Ok(Self {
            client_id,
            secrets: if secret.is_empty() { Vec::new() } else { vec![unescaped(secret), secret.to_owned()] },
        })
    }
}
