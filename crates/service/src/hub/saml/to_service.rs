//! The hub as an IdP: taking a service's request, and answering it.

use gramhub_model::{Protocol, Result, well_known::MAIL};
use gramhub_saml::{
    ErrorKind as Fault, Inbound, NameId, Outbound, Sp,
    idp::{self, Answer, AuthnRequest, Refusal},
    names::{
        CONTEXT_REFEDS_MFA, CONTEXT_UNSPECIFIED, NAMEID_EMAIL, NAMEID_PERSISTENT, NAMEID_TRANSIENT, NAMEID_UNSPECIFIED,
    },
    new_id,
};
use gramhub_store::{Person, Tenant};

use super::{refused, saml_attribute, stored};
use crate::{
    Service,
    hub::{
        Begun, HubRole,
        flow::{Flow, step},
        home::Authentication,
        login::{Demands, Purpose},
        modules::filter::Released,
        paths,
    },
    secrets::random_id,
    work::off_thread,
};

impl Flow<'_> {
    async fn take_request(&mut self, inbound: gramhub_saml::Result<Inbound>) -> Result<Begun> {
        let inbound = inbound.map_err(refused)?;
        let (inbound, issuer) = off_thread(move || (inbound.clone(), idp::claimed_issuer(&inbound))).await?;
        let issuer = issuer.map_err(refused)?;
        self.entry = self.entry.clone().object(&issuer);
        let tenant = self.work.db.tenant_by_client(Protocol::Saml, &issuer).await?;
        let tenant = self.work.check_in_service(tenant)?;
        self.entry = self.entry.clone().tenant(&tenant.id);

        let (sp, url, now): (Sp, _, _) =
            (stored(&tenant.metadata)?, self.work.service.url(paths::SSO), self.work.now.utc());
        let request = off_thread(move || idp::validate_request(&inbound, &sp, &url, now)).await?.map_err(refused)?;
        // A list that also holds another class only prefers MFA.
        let contexts = &request.authn_contexts;
        let mfa = !contexts.is_empty() && contexts.iter().all(|context| context == CONTEXT_REFEDS_MFA);
        let demands = Demands { fresh: request.force_authn, passive: request.is_passive, mfa };
        let hints = request.idp_hints.clone();
        self.begin(Purpose::Saml { tenant: tenant.id, request }, demands, &hints).await
    }

    /// None when the format that the service asks for cannot be given.
    pub fn name_id(
        &self,
        tenant: &Tenant,
        request: &AuthnRequest,
        person: &Person,
        released: &Released,
    ) -> Result<Option<NameId>> {
        let sp: Sp = stored(&tenant.metadata)?;
        let listed = sp.name_id_formats.iter().find(|it| [NAMEID_PERSISTENT, NAMEID_TRANSIENT].contains(&it.as_str()));
        let asked = request.name_id_format.as_ref().filter(|format| *format != NAMEID_UNSPECIFIED);
        let format = asked.or(listed).map_or(NAMEID_TRANSIENT, String::as_str);
        let value = match format {
            NAMEID_TRANSIENT => Some(format!("_{}", random_id()?)),
            NAMEID_PERSISTENT => Some(self.work.pairwise_subject(person, tenant)?),
            NAMEID_EMAIL => {
                let mail = released.attributes().iter().find(|it| it.attribute.name == MAIL);
                mail.and_then(|mail| mail.values.iter().min().cloned())
            }
            _ => None,
        };
        Ok(value.map(|value| NameId { value, format: Some(format.to_owned()) }))
    }

    pub async fn saml_response(
        &mut self,
        tenant: &Tenant,
        request: &AuthnRequest,
        name_id: NameId,
        released: &Released,
        authentication: &Authentication,
    ) -> Result<Outbound> {
        let sp: Sp = stored(&tenant.metadata)?;
        if sp.consumers.iter().all(|consumer| consumer.location != request.acs_url) {
            return Err(refused(Fault::UnknownEndpoint.because("The service's metadata changed during the login.")));
        }
        let attributes: Vec<_> = released.attributes().iter().map(saml_attribute).collect();
        let (issuer, now) = (self.work.service.entity_id(HubRole::IdentityProvider), self.work.now.utc());
        let (request, home, key) = (request.clone(), authentication.clone(), self.keys.signing.clone());
        let encrypt = tenant.settings.encrypt;
        let write = move || {
            let answer = Answer {
                issuer: &issuer,
                name_id: &name_id,
                attributes: &attributes,
                authn_instant: home.at.utc(),
                authn_context: home.context.as_deref().unwrap_or(CONTEXT_UNSPECIFIED),
                authenticating_authority: Some(&home.issuer),
                session_index: &new_id()?,
                encrypt,
            };
            idp::respond(&answer, &request, &sp, &key, now)
        };
        off_thread(write).await?.map_err(refused)
    }

    pub async fn saml_refusal(&mut self, request: &AuthnRequest, refusal: Refusal) -> Result<Outbound> {
        let (issuer, now) = (self.work.service.entity_id(HubRole::IdentityProvider), self.work.now.utc());
        let (request, key) = (request.clone(), self.keys.signing.clone());
        off_thread(move || idp::refuse(refusal, &issuer, &request, &key, now)).await?.map_err(refused)
    }
}

impl Service {
    /// Takes a service's request, or the fault that kept it from being unpacked.
    pub async fn begin_saml_login(&self, inbound: gramhub_saml::Result<Inbound>) -> Result<Begun> {
        step!(self, |flow| flow.take_request(inbound))
    }
}
