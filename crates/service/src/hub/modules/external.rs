//! External attributes: what the tenant's linked VO releases.

use gramhub_model::{Result, refuse};

use crate::{gram::release::Occasion, hub::pipeline::Passage, work::Work};

impl Work<'_> {
    /// Fails when the VO cannot be asked: a service reads "no groups" as removal from every group.
    pub async fn add_external_attributes(&mut self, passage: &mut Passage<'_>) -> Result<()> {
        let Some(id) = &passage.tenant.vo else { return Ok(()) };
        let link_holds = match passage.tenant.vo_token {
            Some(token) => self.db.token(token).await?.is_some_and(|token| self.now.is_before(token.expires_at)),
            None => true,
        };
        let Some(vo) = self.db.vo(id).await?.filter(|_| link_holds) else {
            refuse!(
                Conflict,
                "Your groups could not be looked up, because this service's link to its VO is broken. Nothing was \
                 sent. Tell the service's admin.",
                "이 서비스와 VO의 연결이 끊어져 그룹을 조회하지 못했습니다. 아무 정보도 보내지 않았습니다. 서비스 관리자에게 알려 주세요."
            );
        };
        let Some(released) = self.release(&vo, &passage.catalogue, passage.person, Occasion::Login).await? else {
            return Ok(());
        };
        for (name, mut values) in released {
            // A local attribute has values by now only where the tenant lets the home's entitlements through.
            if passage.catalogue.named(&name).is_some_and(|attribute| attribute.kind.is_local()) {
                let from_home = passage.values.remove(&name).unwrap_or_default();
                values.extend(from_home.into_iter().filter(|value| !values.contains(value)).collect::<Vec<_>>());
            }
            passage.values.insert(name, values);
        }
        passage.member_of = Some(vo);
        Ok(())
    }
}
