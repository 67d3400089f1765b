//! The person picks a home provider among those that the tenant allows.

use gramhub_model::{Error, Result, error};
use gramhub_store::{Provider, Tenant};

use crate::{
    hub::{Discovery, ProviderChoice},
    work::Work,
};

fn not_allowed() -> Error {
    error!(
        Forbidden,
        "That institution cannot be used to sign in here. Go back and choose another, or tell the service's admin.",
        "그 기관으로는 여기에 로그인할 수 없습니다. 돌아가서 다른 기관을 고르거나 서비스 관리자에게 알려 주세요."
    )
}

/// Empty allows all.
fn allowed_by(tenant: Option<&Tenant>) -> &[String] {
    tenant.map_or(&[], |tenant| &tenant.settings.providers)
}

pub(crate) fn check_allowed(tenant: Option<&Tenant>, issuer: &str) -> Result<()> {
    let allowed = allowed_by(tenant);
    if allowed.is_empty() || allowed.iter().any(|allowed| allowed == issuer) { Ok(()) } else { Err(not_allowed()) }
}

impl Work<'_> {
    pub async fn usable_provider(&mut self, tenant: Option<&Tenant>, issuer: &str) -> Result<Provider> {
        check_allowed(tenant, issuer)?;
        let provider = self.db.provider(issuer).await?;
        provider.filter(|provider| self.now.is_before(provider.valid_until)).ok_or_else(not_allowed)
    }

    /// The provider to go to without asking: the only one, or the first usable one that was hinted at.
    pub async fn evident_provider(&mut self, tenant: Option<&Tenant>, hints: &[String]) -> Result<Option<Provider>> {
        for hint in hints.iter().take(10) {
            if let Ok(provider) = self.usable_provider(tenant, hint).await {
                return Ok(Some(provider));
            }
        }
        let candidates = match allowed_by(tenant) {
            [] => self.db.first_two_issuers(self.now).await?,
            allowed => allowed.to_vec(),
        };
        match candidates.as_slice() {
            [only] => self.usable_provider(tenant, only).await.map(Some),
            _ => Ok(None),
        }
    }

    pub async fn discovery(&mut self, tenant: Option<&Tenant>, search: &str) -> Result<Discovery> {
        let found = self.db.search_providers(search, allowed_by(tenant), self.now).await?;
        let found = found.map(|it| ProviderChoice { issuer: it.issuer, name: it.name, domains: it.scopes });
        Ok(Discovery { service: tenant.map(|tenant| tenant.name.clone()), providers: found.items, more: found.more })
    }
}
