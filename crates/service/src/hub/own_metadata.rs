//! The hub's SAML addresses, and the metadata that names them.

use std::collections::BTreeSet;

use gramhub_model::{
    Protocol, Result,
    well_known::{DISPLAY_NAME, EPPN, GIVEN_NAME, MAIL, SCOPED_AFFILIATION, SUBJECT_ID, SURNAME},
};
use gramhub_saml::{
    Idp, Scope,
    metadata::{self, Description},
};

use super::saml::stored;
use crate::{Actor, Service};

/// What the hub asks home providers for: the Research and Scholarship bundle, and subject-id.
const REQUESTED: [&str; 7] = [EPPN, SUBJECT_ID, DISPLAY_NAME, GIVEN_NAME, SURNAME, MAIL, SCOPED_AFFILIATION];

pub mod paths {
    pub const SSO: &str = "/saml/idp/sso";
    pub const ACS: &str = "/saml/sp/acs";
    pub const ATTRIBUTE_QUERY: &str = "/saml/aa/query";
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum HubRole {
    IdentityProvider,
    ServiceProvider,
    AttributeAuthority,
}

impl HubRole {
    pub const ALL: [Self; 3] = [Self::IdentityProvider, Self::ServiceProvider, Self::AttributeAuthority];

    pub fn logout_path(self) -> &'static str {
        if self == Self::ServiceProvider { "/saml/sp/logout" } else { "/saml/idp/logout" }
    }

    pub fn metadata_path(self) -> &'static str {
        match self {
            Self::IdentityProvider => "/saml/idp/metadata",
            Self::ServiceProvider => "/saml/sp/metadata",
            Self::AttributeAuthority => "/saml/aa/metadata",
        }
    }
}

impl Service {
    /// Each role's entity ID is the address of its metadata.
    pub fn entity_id(&self, role: HubRole) -> String {
        self.url(role.metadata_path())
    }

    pub async fn own_metadata(&self, role: HubRole) -> Result<String> {
        let (keys, config) = (self.hub_keys().await?, self.config());
        let catalogue = self.reading(&Actor::NOBODY).await?.catalogue().await?;
        let description = Description {
            entity_id: self.entity_id(role),
            names: vec![("en".to_owned(), config.name.en.clone()), ("ko".to_owned(), config.name.ko.clone())],
            url: self.url("/"),
            descriptions: vec![
                ("en".to_owned(), "Delivers research teams' groups to their services at login.".to_owned()),
                ("ko".to_owned(), "로그인할 때 연구팀의 그룹을 서비스에 전달합니다.".to_owned()),
            ],
            logo_url: Some(self.url("/assets/icon.svg")),
            privacy_url: config.privacy_url.clone(),
            contact_mail: config.contact_mail.clone(),
            security_mail: config.security_mail.clone(),
            logout_url: Some(self.url(role.logout_path())),
            requested_attributes: REQUESTED
                .iter()
                .filter_map(|name| catalogue.named(name))
                .map(|it| (it.saml_name.clone(), it.name.clone()))
                .collect(),
            signing: vec![keys.signing.certificate().clone()],
            encryption: vec![keys.encryption.certificate().clone()],
        };
        Ok(match role {
            HubRole::ServiceProvider => metadata::write_sp(&description, &self.url(paths::ACS)),
            HubRole::IdentityProvider => {
                metadata::write_idp(&description, &self.url(paths::SSO), &self.passed_scopes().await?)
            }
            HubRole::AttributeAuthority => {
                metadata::write_aa(&description, &self.url(paths::ATTRIBUTE_QUERY), &self.passed_scopes().await?)
            }
        })
    }

    /// Shibboleth drops a scoped value unless its issuer's metadata lists the scope.
    async fn passed_scopes(&self) -> Result<Vec<Scope>> {
        let mut scopes = BTreeSet::from([Scope { value: self.config().scope.clone(), regexp: false }]);
        for metadata in self.0.store.read().await?.provider_metadata(Protocol::Saml, self.now()).await? {
            scopes.extend(stored::<Idp>(&metadata)?.scopes);
        }
        Ok(scopes.into_iter().collect())
    }
}
