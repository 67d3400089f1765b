//! What a login asks of the browser next.

use gramhub_model::Text;
use gramhub_saml::Outbound;

use crate::Pass;

#[derive(Debug)]
pub struct Begun {
    pub login: String,
    /// The browser must keep this, and show it at every later step.
    pub secret: String,
    pub step: Step,
}

#[derive(Debug)]
pub enum Step {
    Choose(Discovery),
    Consent(ConsentQuestion),
    /// A message to carry to the home provider, or to the service.
    Send(Outbound),
    /// The end of a sign-in to the pages.
    SignedIn {
        pass: Pass,
        next: String,
    },
}

#[derive(Debug)]
pub struct Discovery {
    /// None for a sign-in to the pages.
    pub service: Option<String>,
    pub providers: Vec<ProviderChoice>,
    /// More match than are listed.
    pub more: bool,
}

#[derive(Debug)]
pub struct ProviderChoice {
    pub issuer: String,
    pub name: Text,
    pub domains: Vec<String>,
}

#[derive(Debug)]
pub struct ConsentQuestion {
    pub service: String,
    /// Each attribute's label, with the exact values.
    pub values: Vec<(Text, Vec<String>)>,
    /// Comes back with the answer, so that consent covers only what was shown.
    pub digest: String,
}
