//! From what the filter released to claims.

use gramhub_model::{
    Attribute, Protocol, Result,
    well_known::{DISPLAY_NAME, ENTITLEMENT, EPPN, GIVEN_NAME, MAIL, SUBJECT_ID, SURNAME},
};
use gramhub_oidc::{Claims, RESERVED_CLAIMS};
use gramhub_saml::Idp;
use gramhub_store::{Person, Tenant};
use serde_json::json;

use crate::{
    gram::release::identifier,
    hub::{modules::filter::Released, pipeline::Passage, saml::stored},
    work::Work,
};

/// The scopes that ask for an attribute: OIDC's own, and its claim's and its own name.
pub(crate) fn scopes_of(attribute: &Attribute) -> Vec<&str> {
    let standard = match attribute.name.as_str() {
        DISPLAY_NAME | GIVEN_NAME | SURNAME | EPPN | "uid" => "profile",
        "telephoneNumber" => "phone",
        ENTITLEMENT => "entitlements",
        _ => "",
    };
    [standard, &attribute.oidc_claim, &attribute.name]
        .into_iter()
        .filter(|scope| !matches!(*scope, "" | "sub"))
        .collect()
}

impl Work<'_> {
    /// The `sub`. A public one is the subject-id, and a pairwise one the pairwise-id.
    pub fn subject(&self, person: &Person, tenant: &Tenant) -> Result<String> {
        match identifier(SUBJECT_ID, person, self.config()).filter(|_| !tenant.settings.pairwise_sub) {
            Some(public) => Ok(public),
            None => self.pairwise_id(person, tenant),
        }
    }

    /// Only an address that the person confirmed here, or one in the scope of the home that sent it.
    pub async fn is_verified(&mut self, passage: &Passage<'_>, address: &str) -> Result<bool> {
        let holds =
            |values: &gramhub_model::Values| values.get(MAIL).is_some_and(|all| all.iter().any(|it| it == address));
        let home = self.db.provider(passage.circumstances.issuer.unwrap_or_default()).await?;
        let home = home.filter(|home| home.protocol == Protocol::Saml && holds(&passage.person.home_values));
        let (home, domain) = (home.map(|home| stored::<Idp>(&home.metadata)).transpose()?, address.rsplit_once('@'));
        Ok(holds(&passage.person.typed_values)
            || home.zip(domain).is_some_and(|(home, (_, domain))| home.has_scope(domain)))
    }

    pub async fn claims(&mut self, passage: &Passage<'_>, released: &Released) -> Result<Claims> {
        let mut claims = Claims::new();
        for it in released.attributes() {
            let (attribute, name) =
                (&it.attribute, passage.tenant.settings.claim_name(&it.attribute, &passage.catalogue));
            // OIDC gives these two one value. The least is the same in whatever order the home sends them.
            let is_list = attribute.multiple && !["email", "phone_number"].contains(&attribute.oidc_claim.as_str());
            let value = match it.values.iter().min() {
                _ if name == "sub" || RESERVED_CLAIMS.contains(&name) => continue,
                // An empty list takes the last group away, where an absent claim would change nothing.
                None if !(is_list && attribute.kind.is_local()) => continue,
                Some(one) if !is_list => json!(one),
                _ => json!(it.values),
            };
            if let Some(address) = value.as_str().filter(|_| attribute.name == MAIL) {
                claims.insert("email_verified".to_owned(), json!(self.is_verified(passage, address).await?));
            }
            if name == "eduperson_entitlement"
                && passage.circumstances.scopes.is_some_and(|all| all.iter().any(|it| it == "entitlements"))
            {
                claims.insert("entitlements".to_owned(), value.clone());
            }
            claims.insert(name.to_owned(), value);
        }
        Ok(claims)
    }
}
