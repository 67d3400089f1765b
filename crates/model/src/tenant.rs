use crate::{data, words};

words! {
    Protocol {
        Saml = "saml", "SAML", "SAML";
        Oidc = "oidc", "OIDC", "OIDC";
    }
}

data! {
    /// How a tenant's logins pass through the modules. A key that was never stored takes its default.
    #[serde(default)]
    pub struct TenantSettings {
        /// The issuers of the home providers that may be used. Empty allows all.
        pub providers: Vec<String>,
        /// Lets through the home provider's entitlements that are outside the hub's prefix.
        pub home_entitlements: bool,
        pub release: Vec<String>,
        pub consent: bool,
        /// Encrypts assertions when the service has a key.
        pub encrypt: bool,
    }
}

impl Default for TenantSettings {
    fn default() -> Self {
        Self { providers: Vec::new(), home_entitlements: false, release: Vec::new(), consent: true, encrypt: true }
    }
}
