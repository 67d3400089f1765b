//! What the home login contributes: the identifiers, and the values that a home provider may speak for.

use gramhub_model::{
    AttributeKind, Origin, Protocol, Result, Traced, Withheld,
    well_known::{ENTITLEMENT, PAIRWISE_ID},
};
use gramhub_store::{Person, Tenant};

use crate::{gram::release::identifier, hub::pipeline::Passage, work::Work};

impl Work<'_> {
    /// The same at every login to this service, and useless to any other.
    pub fn pairwise_subject(&self, person: &Person, tenant: &Tenant) -> Result<String> {
        self.master_key().digest("pairwise", &(&person.unique_id, &tenant.id))
    }

    pub fn pairwise_id(&self, person: &Person, tenant: &Tenant) -> Result<String> {
        Ok(format!("{}@{}", self.pairwise_subject(person, tenant)?, self.config().scope))
    }

    /// So that a service that gets it can name the person to GRAM by it.
    pub async fn remember_pairwise_id(&mut self, person: &Person, tenant: &Tenant) -> Result<()> {
        if !tenant.settings.pairwise_sub && tenant.settings.release.iter().all(|name| name != PAIRWISE_ID) {
            return Ok(());
        }
        let pairwise_id = self.pairwise_id(person, tenant)?;
        self.db.save_alias(person.id, PAIRWISE_ID, &pairwise_id).await
    }
}

pub(crate) fn add_values(passage: &mut Passage<'_>, work: &Work<'_>) -> Result<()> {
    let (person, tenant, config) = (&passage.person, passage.tenant, work.config());
    for attribute in passage.catalogue.iter() {
        let name = attribute.name.as_str();
        if attribute.kind == AttributeKind::Identifier {
            let value = match name {
                PAIRWISE_ID => Some(work.pairwise_id(person, tenant)?),
                _ => identifier(name, person, config),
            };
            passage.values.extend(value.map(|value| Traced::new(name, &value, Origin::Hub)));
        }
        for value in person.home_values.get(name).into_iter().flatten() {
            let withheld = match name {
                ENTITLEMENT if tenant.settings.home_entitlements => {
                    resembles(value, &config.entitlement_prefix).then_some(Withheld::HubPrefix)
                }
                // Services grant access on the others, so a home provider has no say, whether the VO has values or not.
                _ => (!attribute.accepts_home_values()).then_some(Withheld::HomeMayNotSay),
            };
            passage.values.push(Traced { withheld, ..Traced::new(name, value, Origin::Home) });
        }
    }
    if tenant.protocol == Protocol::Oidc {
        // No module can touch it: it is not in the catalogue, and the provider sends it whatever is selected.
        passage.values.push(Traced::new("sub", &work.subject(person, tenant)?, Origin::Hub));
    }
    Ok(())
}

/// Services split values, ignore case and undo escapes, so the prefix counts in any case and place.
fn resembles(value: &str, prefix: &str) -> bool {
    let unescaped: String =
        url::form_urlencoded::parse(value.replace(['&', '='], "").as_bytes()).map(|it| it.0).collect();
    [value, &unescaped].iter().any(|value| value.to_lowercase().contains(&prefix.to_lowercase()))
}
