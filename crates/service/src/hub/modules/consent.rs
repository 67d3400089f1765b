//! Consent: to the exact values, remembered until they change or it is withdrawn.

use gramhub_model::{Action, Result};
use gramhub_store::{Person, Tenant};

use super::filter::Released;
use crate::{gram::ReleasedAttribute, hub::ConsentQuestion, record::Entry, work::Work};

impl Work<'_> {
    /// The question that is still open, after taking `answer`: the digest of the values that were agreed to.
    pub async fn consent(
        &mut self,
        tenant: &Tenant,
        person: &Person,
        released: &Released,
        answer: Option<&str>,
    ) -> Result<Option<ConsentQuestion>> {
        if !tenant.settings.consent {
            return Ok(None);
        }
        let sent = || released.attributes().iter().filter(|it| !it.values.is_empty());
        // Sorted, since a home provider may send the same values in another order each time.
        let mut pairs: Vec<_> =
            sent().flat_map(|it| it.values.iter().map(|value| (&it.attribute.name, value))).collect();
        pairs.sort();
        let digest = self.master_key().digest("consent", &(&tenant.client, pairs))?;
        if self.db.consent_digest(person.id, &tenant.id).await?.as_ref() == Some(&digest) {
            return Ok(None);
        }
        if answer != Some(&digest) {
            let values = sent().map(|it| (it.attribute.label.clone(), it.values.clone())).collect();
            return Ok(Some(ConsentQuestion { service: tenant.name.clone(), values, digest }));
        }
        self.db.save_consent(person.id, &tenant.id, &digest, self.now).await?;
        let entry = Entry::new(Action::Consent).by(&person.eppn).tenant(&tenant.id).about(person);
        self.record(entry.object(&tenant.name).detail(&ReleasedAttribute::names(released.attributes()))).await?;
        Ok(None)
    }
}
