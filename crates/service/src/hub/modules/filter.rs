//! The attribute filter: keeps only what the tenant selected.

use crate::{gram::ReleasedAttribute, hub::pipeline::Passage};

/// What may go to a service. Only the filter makes one, and encoders accept nothing else.
pub(crate) struct Released(Vec<ReleasedAttribute>);

impl Released {
    pub fn filter(passage: &Passage<'_>) -> Self {
        let selected = passage.catalogue.iter().filter(|it| passage.tenant.settings.release.contains(&it.name));
        let with_values = selected.map(|attribute| ReleasedAttribute {
            attribute: attribute.clone(),
            values: passage.values.get(&attribute.name).cloned().unwrap_or_default(),
        });
        Self(with_values.collect())
    }

    pub fn attributes(&self) -> &[ReleasedAttribute] {
        &self.0
    }
}
