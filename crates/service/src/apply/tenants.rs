//! `[[tenant]]`

use gramhub_model::{Action, Error, Protocol, Result, Slug, TenantSettings, error, refuse, typed};
use gramhub_store::Tenant;

use super::{Input, file::TenantEntry};
use crate::{
    hub::saml::peers::{Described, display_name, read_service},
    record::Entry,
    work::Work,
};

impl Work<'_> {
    pub(super) async fn declare_tenant(&mut self, input: &Input<'_>, entry: &TenantEntry) -> Result<()> {
        let id = input.at(&entry.id).check(Slug::parse(entry.id.get_ref()))?;
        let old = self.db.tenant(&id).await?;
        let mut tenant = match &entry.metadata {
            Some(file) => {
                let service = read_service(input.file(file)?.content.clone(), self.now).await;
                input.at(file).check(self.described_tenant(&id, old.clone(), service).await)?
            }
            None => {
                let missing =
                    || error!(Invalid, "A new tenant needs “metadata”.", "새 테넌트에는 “metadata”가 필요합니다.");
                input.at(&entry.id).check(old.clone().ok_or_else(missing))?
            }
        };
        tenant.approved = true;
        if let Some(name) = &entry.name {
            tenant.name = input.at(name).check(typed::name(name.get_ref()))?;
        }
        if let Some(vo) = &entry.vo {
            (tenant.vo, tenant.vo_token) = (Some(input.at(vo).check(self.visible(vo.get_ref()).await)?.vo.id), None);
        }
        self.declare_modules(input, entry, &mut tenant.settings).await?;
        if old.as_ref() == Some(&tenant) {
            return Ok(());
        }
        self.db.save_tenant(&tenant).await?;
        self.record(Entry::new(Action::TenantSaved).tenant(&id).detail(&tenant.settings.release.join(", "))).await
    }

    async fn described_tenant(&mut self, id: &Slug, old: Option<Tenant>, service: Result<Described>) -> Result<Tenant> {
        let Described { sp, valid_until } = service?;
        if sp.consumers.is_empty() {
            refuse!(
                Invalid,
                "The service has no AssertionConsumerService with the HTTP-POST binding.",
                "이 서비스에는 HTTP-POST 바인딩의 AssertionConsumerService가 없습니다."
            );
        }
        if let Some(other) =
            self.db.tenant_by_client(Protocol::Saml, &sp.entity_id).await?.filter(|other| other.id != *id)
        {
            let other = other.id;
            refuse!(
                Conflict,
                "The tenant “{other}” already has this entity ID.",
                "테넌트 “{other}”이(가) 이미 이 엔티티 ID를 씁니다."
            );
        }
        let (client, metadata) = (sp.entity_id.clone(), serde_json::to_string(&sp).map_err(Error::internal)?);
        Ok(match old {
            Some(old) => Tenant { protocol: Protocol::Saml, client, metadata, valid_until, ..old },
            None => Tenant {
                id: id.clone(),
                name: display_name(&sp.names, id).en,
                approved: true,
                protocol: Protocol::Saml,
                client,
                metadata,
                valid_until,
                vo: None,
                vo_token: None,
                settings: TenantSettings::default(),
            },
        })
    }

    async fn declare_modules(
        &mut self,
        input: &Input<'_>,
        entry: &TenantEntry,
        settings: &mut TenantSettings,
    ) -> Result<()> {
        if let Some(names) = &entry.release {
            let catalogue = self.catalogue().await?;
            let selected = input.at(names).check(catalogue.find_all(names.get_ref()))?;
            settings.release = selected.into_iter().map(|attribute| attribute.name.clone()).collect();
        }
        if let Some(issuers) = &entry.identity_providers {
            settings.providers.clear();
            for issuer in issuers {
                let unknown = || {
                    error!(
                        Invalid,
                        "{issuer} is not a trusted identity provider.", "{issuer}은(는) 등록된 인증 기관이 아닙니다."
                    )
                };
                let provider = self.db.provider(issuer.get_ref()).await?.ok_or_else(unknown);
                settings.providers.push(input.at(issuer).check(provider)?.issuer);
            }
        }
        // Taking one of these lines out of the file must not leave the looser setting in force.
        let safe = TenantSettings::default();
        settings.consent = entry.consent.unwrap_or(safe.consent);
        settings.encrypt = entry.encrypt.unwrap_or(safe.encrypt);
        settings.home_entitlements = entry.home_entitlements.unwrap_or(safe.home_entitlements);
        Ok(())
    }
}
