//! What the home login contributes: the identifiers, and the values that a home provider may speak for.

use gramhub_model::{
    AttributeKind, Result,
    well_known::{ENTITLEMENT, PAIRWISE_ID},
};
use gramhub_store::{Person, Tenant};

use crate::{gram::release::identifier, hub::pipeline::Passage, work::Work};

impl Work<'_> {
    /// The same at every login to this service, and useless to any other.
    pub fn pairwise_subject(&self, person: &Person, tenant: &Tenant) -> Result<String> {
        self.master_key().digest("pairwise", &(&person.unique_id, &tenant.id))
    }
}

pub(crate) fn add_values(passage: &mut Passage<'_>, work: &Work<'_>) -> Result<()> {
    let (person, tenant, config) = (passage.person, passage.tenant, work.config());
    for attribute in passage.catalogue.iter() {
        let from_home = person.home_values.get(&attribute.name).into_iter().flatten().cloned();
        let values = match attribute.name.as_str() {
            PAIRWISE_ID => vec![format!("{}@{}", work.pairwise_subject(person, tenant)?, config.scope)],
            name if attribute.kind == AttributeKind::Identifier => Vec::from_iter(identifier(name, person, config)),
            ENTITLEMENT if tenant.settings.home_entitlements => {
                from_home.filter(|value| !resembles(value, &config.entitlement_prefix)).collect()
            }
            _ if attribute.accepts_home_values() => from_home.collect(),
            // Services grant access on these, so a home provider has no say, whether the VO supplies any or not.
            _ => Vec::new(),
        };
        passage.values.insert(attribute.name.clone(), values);
    }
    Ok(())
}

/// Services split values, ignore case and undo escapes, so the prefix counts in any case and place.
fn resembles(value: &str, prefix: &str) -> bool {
    let unescaped: String =
        url::form_urlencoded::parse(value.replace(['&', '='], "").as_bytes()).map(|it| it.0).collect();
    [value, &unescaped].iter().any(|value| value.to_lowercase().contains(&prefix.to_lowercase()))
}
