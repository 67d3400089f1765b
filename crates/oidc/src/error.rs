use serde::Serialize;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The error codes that the specifications name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    InvalidRequest,
    InvalidScope,
    UnsupportedResponseType,
    RequestNotSupported,
    RequestUriNotSupported,
    AccessDenied,
    LoginRequired,
    ConsentRequired,
    InteractionRequired,
    UnmetAuthenticationRequirements,
    InvalidClient,
    InvalidGrant,
    UnsupportedGrantType,
    InvalidToken,
    TemporarilyUnavailable,
    ServerError,
}

/// Its JSON is an error response's body.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Error {
    #[serde(rename = "error")]
    pub code: Code,
    #[serde(rename = "error_description")]
    pub description: String,
}

impl Code {
    /// OAuth allows only some of ASCII in a description.
    pub fn because(self, description: impl AsRef<str>) -> Error {
        let allowed = |c: char| if (c.is_ascii_graphic() || c == ' ') && !"\"\\".contains(c) { c } else { '\'' };
        Error { code: self, description: description.as_ref().chars().take(400).map(allowed).collect() }
    }

    pub fn word(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }

    pub fn status(self) -> u16 {
        match self {
            Self::InvalidClient | Self::InvalidToken => 401,
            Self::ServerError => 500,
            Self::TemporarilyUnavailable => 503,
            _ => 400,
        }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.description)
    }
}

impl From<openssl::error::ErrorStack> for Error {
    fn from(_: openssl::error::ErrorStack) -> Self {
        Code::ServerError.because("A cryptographic operation failed.")
    }
}
