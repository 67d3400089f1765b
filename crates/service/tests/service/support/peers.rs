//! A home IdP and a service, which know the hub only by its metadata.

use std::sync::LazyLock;

use gramhub_saml::{
    Assertion, Attribute, Idp, Inbound, KeyPair, NameId, Outbound, Scope, Sp, Time,
    idp::{self, Answer, AuthnRequest},
    metadata::{Description, write_idp, write_sp},
    names::{CONTEXT_PASSWORD_PROTECTED, NAMEID_TRANSIENT},
    new_id,
    sp::{self, Expected},
};

use super::START;

pub static KEY: LazyLock<KeyPair> = LazyLock::new(new_key);
/// In nobody's metadata.
pub static UNKNOWN_KEY: LazyLock<KeyPair> = LazyLock::new(new_key);

pub const HOME: Home = Home { entity_id: "https://idp.ex.com/saml", scope: "ex.com" };
pub const DRIVE: Peer = Peer { entity_id: "https://drive.ex.com/saml" };

fn new_key() -> KeyPair {
    KeyPair::generate("test", 2048, START.utc()).unwrap()
}

fn description(entity_id: &str) -> Description {
    let (signing, encryption) = (vec![KEY.certificate().clone()], vec![KEY.certificate().clone()]);
    let names = vec![("en".to_owned(), entity_id.to_owned())];
    Description { entity_id: entity_id.into(), url: entity_id.into(), names, signing, encryption, ..Default::default() }
}

/// As a browser carries it.
pub fn carried(message: &Outbound) -> gramhub_saml::Result<Inbound> {
    match message {
        Outbound::Redirect(url) => Inbound::from_redirect(url.split_once('?').unwrap().1),
        Outbound::Post { fields, .. } => Inbound::from_post(&fields[0].1, fields.get(1).map(|(_, state)| &**state)),
    }
}

/// What a home IdP says of someone.
#[derive(Clone)]
pub struct Account {
    pub name_id: NameId,
    pub attributes: Vec<Attribute>,
    pub context: &'static str,
    pub proxies_allowed: Option<u32>,
}

impl Account {
    pub fn blank() -> Self {
        let name_id = NameId { value: new_id().unwrap(), format: Some(NAMEID_TRANSIENT.into()) };
        Self { name_id, attributes: Vec::new(), context: CONTEXT_PASSWORD_PROTECTED, proxies_allowed: None }
    }

    /// `kim@ex.com` is called `KIM`, and gets mail at `kim@mail.ex.com`.
    pub fn of(eppn: &str) -> Self {
        let name = eppn.split('@').next().unwrap().to_uppercase();
        Self::blank().with("eppn", &[eppn]).with("displayName", &[&name]).with("mail", &[&eppn.replace('@', "@mail.")])
    }

    /// In place of any earlier values.
    pub fn with(mut self, name: &str, values: &[&str]) -> Self {
        self.attributes.retain(|attribute| attribute.name != name);
        let values = values.iter().map(ToString::to_string).collect();
        self.attributes.push(Attribute { name: name.into(), friendly_name: None, values });
        self
    }
}

#[derive(Clone, Copy)]
pub struct Home<'a> {
    pub entity_id: &'a str,
    pub scope: &'a str,
}

impl Home<'_> {
    pub fn metadata(&self) -> String {
        write_idp(&description(self.entity_id), self.entity_id, &[Scope { value: self.scope.into(), regexp: false }])
    }

    pub fn read(&self, request: &Outbound, hub: &Sp, now: Time) -> AuthnRequest {
        idp::validate_request(&carried(request).unwrap(), hub, self.entity_id, now).unwrap()
    }

    /// Not encrypted, so that a test can read it.
    pub fn respond(&self, request: &AuthnRequest, account: &Account, hub: &Sp, key: &KeyPair, now: Time) -> Outbound {
        let answer = Answer {
            issuer: self.entity_id,
            name_id: &account.name_id,
            attributes: &account.attributes,
            authn_instant: now,
            authn_context: account.context,
            authenticating_authority: None,
            session_index: &new_id().unwrap(),
            proxies_allowed: account.proxies_allowed,
            encrypt: false,
        };
        idp::respond(&answer, request, hub, key, now).unwrap()
    }
}

/// A service.
#[derive(Clone, Copy)]
pub struct Peer<'a> {
    pub entity_id: &'a str,
}

impl Peer<'_> {
    pub fn metadata(&self) -> String {
        write_sp(&description(self.entity_id), self.entity_id)
    }

    /// A plain request, to be varied before [`sp::request`] writes it.
    pub fn request<'a>(&'a self, id: &'a str) -> sp::Request<'a> {
        let (issuer, acs_url) = (self.entity_id, self.entity_id);
        sp::Request {
            id,
            issuer,
            acs_url,
            relay_state: None,
            force_authn: false,
            is_passive: false,
            authn_contexts: &[],
        }
    }

    pub fn validate(
        &self,
        response: &Outbound,
        request_id: &str,
        hub: &Idp,
        now: Time,
    ) -> gramhub_saml::Result<Assertion> {
        let (entity_id, acs_url, decryption_keys) = (self.entity_id, self.entity_id, std::slice::from_ref(&*KEY));
        sp::validate(&carried(response)?, &Expected { idp: hub, entity_id, acs_url, request_id, decryption_keys }, now)
    }
}
