//! How an installation is doing, for its operators.

use crate::{ServiceStatus, Text, Time, data, views::FeedView, words};

words! {
    KeyPurpose {
        Signing = "signing", "SAML signing", "SAML 서명";
        Encryption = "encryption", "SAML encryption", "SAML 암호화";
        Tokens = "tokens", "OIDC tokens", "OIDC 토큰";
    }
}

words! {
    KeyState {
        Next = "next", "Published, not in use yet", "게시됨, 사용 전";
        Current = "current", "In use", "사용 중";
        Old = "old", "Replaced, still accepted", "교체됨, 아직 유효";
    }
}

data! {
    pub struct KeyView {
        pub purpose: KeyPurpose,
        pub state: KeyState,
        /// Of its certificate: SHA-256, in hex.
        pub fingerprint: String,
        pub active_from: Time,
        pub expires_at: Option<Time>,
    }

    /// Something that runs out soon.
    pub struct Warning {
        pub what: Text,
        pub at: Time,
    }

    pub struct Status {
        pub version: String,
        pub database: String,
        /// Why the database takes no writes.
        pub unwritable: Option<String>,
        pub warnings: Vec<Warning>,
        pub feeds: Vec<FeedView>,
        pub sends_mail: bool,
        pub waiting_mail: i64,
        pub mail_error: Option<String>,
        /// Each push, and each service that logouts wait for.
        pub services: Vec<ServiceStatus>,
        pub keys: Vec<KeyView>,
    }
}
