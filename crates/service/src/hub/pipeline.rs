//! The one pipeline that every login passes, whichever protocols the service and the home provider speak.

use gramhub_model::{Result, Slug, Values, Vo, error};
use gramhub_store::{Person, Tenant};

use super::{
    home::{Authentication, check_not_suspended},
    modules::{discovery, filter::Released, home_login},
};
use crate::{gram::catalogue::Catalogue, work::Work};

/// The record that the modules work on.
pub(crate) struct Passage<'a> {
    pub tenant: &'a Tenant,
    pub person: &'a Person,
    pub catalogue: Catalogue,
    pub values: Values,
    /// The linked VO, if the person is a member.
    pub member_of: Option<Vo>,
}

impl Work<'_> {
    /// Read anew at every step, so that a change by an admin holds for logins under way.
    pub async fn tenant_in_service(&mut self, id: &Slug) -> Result<Tenant> {
        let tenant = self.db.tenant(id).await?;
        self.check_in_service(tenant)
    }

    pub fn check_in_service(&self, tenant: Option<Tenant>) -> Result<Tenant> {
        match tenant.filter(|tenant| tenant.approved) {
            Some(tenant) if self.now.is_before(tenant.valid_until) => Ok(tenant),
            Some(_) => Err(error!(
                Forbidden,
                "This service's metadata has expired. Ask the service's admin to renew it.",
                "이 서비스의 메타데이터가 만료되었습니다. 서비스 관리자에게 갱신을 요청하세요."
            )),
            None => Err(error!(
                Forbidden,
                "This service is not connected to this hub. Ask the service's admin to register it.",
                "이 허브에 연결되지 않은 서비스입니다. 서비스 관리자에게 등록을 요청하세요."
            )),
        }
    }

    /// What the service gets, once the person consents. Changes nothing.
    pub async fn run_pipeline(
        &mut self,
        tenant: &Tenant,
        person: &Person,
        authentication: &Authentication,
    ) -> Result<(Released, Option<Vo>)> {
        check_not_suspended(person)?;
        discovery::check_allowed(Some(tenant), &authentication.issuer)?;
        let catalogue = self.catalogue().await?;
        let mut passage = Passage { tenant, person, catalogue, values: Values::new(), member_of: None };
        home_login::add_values(&mut passage, self)?;
        self.add_external_attributes(&mut passage).await?;
        Ok((Released::filter(&passage), passage.member_of))
    }
}
