//! A service as it is registered, and as it proves itself.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};

use crate::{Code, Parameters, Result};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Client {
    /// It cannot keep a secret, and must use PKCE.
    pub is_public: bool,
    pub redirect_uris: Vec<String>,
    pub post_logout_redirect_uris: Vec<String>,
    pub backchannel_logout_uri: Option<String>,
}

/// None unless it is plain http to a loopback address, written as one.
fn without_loopback_port(uri: &str) -> Option<(&str, &str)> {
    let (start, rest) =
        ["http://127.0.0.1", "http://[::1]"].into_iter().find_map(|it| Some((it, uri.strip_prefix(it)?)))?;
    let rest = rest.strip_prefix(':').map_or(rest, |port| port.trim_start_matches(|c: char| c.is_ascii_digit()));
    (rest.is_empty() || rest.starts_with(['/', '?'])).then_some((start, rest))
}

impl Client {
    /// Compared exactly, but for the port of an installed app, which it cannot know in advance (RFC 8252, 7.3).
    pub fn redirects_to(&self, uri: &str) -> bool {
        let of_an_app = without_loopback_port(uri).filter(|_| self.is_public);
        self.redirect_uris
            .iter()
            .any(|own| own == uri || (of_an_app.is_some() && without_loopback_port(own) == of_an_app))
    }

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

#[cfg(test)]
mod tests {
    use super::Client;

    #[test]
    fn only_a_public_client_on_loopback_may_choose_its_port() {
        let redirect_uris = ["http://127.0.0.1/cb", "http://[::1]:1/cb", "https://ex.com/cb"].map(Into::into).into();
        let app = Client { is_public: true, redirect_uris, ..Client::default() };
        for uri in ["http://127.0.0.1:49152/cb", "http://[::1]:2/cb", "https://ex.com/cb"] {
            assert!(app.redirects_to(uri), "{uri}");
        }
        for uri in [
            "http://127.0.0.1:1/other",
            "http://127.0.0.1:1@evil.example/cb",
            "http://127.0.0.10/cb",
            "https://ex.com:1/cb",
        ] {
            assert!(!app.redirects_to(uri), "{uri}");
        }
        assert!(!Client { is_public: false, ..app }.redirects_to("http://127.0.0.1:49152/cb"));
    }
}
