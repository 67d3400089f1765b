//! The hub as a client of a home provider.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Claims, Code, Error, Result, jose, with_query};

const SKEW: i64 = 180;
const GOOGLE: &str = "https://accounts.google.com";

/// What we use of a provider's discovery document.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Discovery {
    pub issuer: String,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    pub jwks_uri: String,
    pub userinfo_endpoint: Option<String>,
    scopes_supported: Option<Vec<String>>,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
}

pub struct Ask<'a> {
    pub client_id: &'a str,
    pub redirect_uri: &'a str,
    pub state: &'a str,
    pub nonce: &'a str,
    pub verifier: &'a str,
    pub fresh: bool,
    pub passive: bool,
    pub acr: Option<&'a str>,
}

fn refused(why: &str) -> Error {
    Code::InvalidToken.because(why)
}

pub fn discovery_url(issuer: &str) -> String {
    format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'))
}

impl Discovery {
    /// The document must name the very issuer that it was fetched for.
    pub fn read(document: &[u8], issuer: &str) -> Result<Self> {
        let found: Self = serde_json::from_slice(document)
            .map_err(|cause| refused(&format!("It is no discovery document: {cause}")))?;
        if found.issuer != issuer {
            return Err(refused(&format!("The document is for the issuer {}.", found.issuer)));
        }
        let is_usable = |url: &String| {
            let is_web = url.starts_with("https://") || (url.starts_with("http://") && issuer.starts_with("http://"));
            is_web && url.chars().all(|c| c.is_ascii_graphic() && c != '#')
        };
        let endpoints = [&found.authorization_endpoint, &found.token_endpoint, &found.jwks_uri];
        if endpoints.into_iter().chain(&found.userinfo_endpoint).all(is_usable) {
            Ok(found)
        } else {
            Err(refused("An endpoint is no https address."))
        }
    }

    /// Else the secret goes in the form, as ORCID wants it.
    pub fn takes_basic(&self) -> bool {
        self.token_endpoint_auth_methods_supported
            .as_ref()
            .is_none_or(|methods| methods.iter().any(|it| it == "client_secret_basic"))
    }

    pub fn authorization_url(&self, ask: &Ask<'_>) -> String {
        // ORCID refuses scopes that it does not list.
        let is_offered =
            |scope: &&str| self.scopes_supported.as_ref().is_none_or(|all| all.iter().any(|it| it == scope));
        let scope: Vec<_> = ["openid"].into_iter().chain(["profile", "email"].into_iter().filter(is_offered)).collect();
        let (scope, challenge) = (scope.join(" "), jose::digest(ask.verifier));
        let prompt = if ask.passive { Some("none") } else { (ask.fresh && self.issuer != GOOGLE).then_some("login") };
        let pairs = [
            ("response_type", Some("code")),
            ("client_id", Some(ask.client_id)),
            ("redirect_uri", Some(ask.redirect_uri)),
            ("scope", Some(&scope)),
            ("state", Some(ask.state)),
            ("nonce", Some(ask.nonce)),
            ("code_challenge", Some(&challenge)),
            ("code_challenge_method", Some("S256")),
            ("prompt", prompt),
            ("max_age", ask.fresh.then_some("0")),
            ("acr_values", ask.acr),
        ];
        let pairs: Vec<_> =
            pairs.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned()))).collect();
        with_query(&self.authorization_endpoint, &pairs)
    }

    /// Gives its claims, with a `sub` that is text.
    pub fn check_id_token(
        &self,
        token: &str,
        key_set: &Value,
        client_id: &str,
        nonce: &str,
        now: i64,
    ) -> Result<Claims> {
        let claims = jose::verify(token, key_set)?;
        let claim = |name| claims.get(name).unwrap_or(&Value::Null);
        let time = |name| claim(name).as_f64().map(|seconds| seconds as i64);
        // Google spells its own issuer in two ways.
        let is_issuer =
            *claim("iss") == self.issuer || (self.issuer == GOOGLE && claim("iss") == "accounts.google.com");
        let audiences = claim("aud").as_array().map_or(std::slice::from_ref(claim("aud")), Vec::as_slice);
        let is_ours = match claim("azp") {
            Value::Null => audiences == [client_id],
            party => party == client_id && audiences.iter().any(|audience| audience == client_id),
        };
        let checks = [
            (is_issuer, "comes from another issuer"),
            (is_ours, "is meant for another audience"),
            (claim("nonce") == nonce, "has another login's nonce"),
            (time("exp").is_some_and(|end| now - SKEW < end), "has expired"),
            (
                time("iat").is_some()
                    && ["iat", "nbf", "auth_time"].into_iter().filter_map(time).all(|at| at <= now + SKEW),
                "is not valid yet",
            ),
            (
                claim("sub")
                    .as_str()
                    .is_some_and(|sub| (1..=255).contains(&sub.len()) && !sub.contains(char::is_control)),
                "names nobody",
            ),
        ];
        match checks.into_iter().find(|(holds, _)| !holds) {
            Some((_, fault)) => Err(refused(&format!("The ID token {fault}."))),
            None => Ok(claims),
        }
    }
}
