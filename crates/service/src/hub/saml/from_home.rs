//! The hub as a service: asking a home IdP, and taking its response.

use gramhub_model::{Protocol, Result};
use gramhub_saml::{
    Assertion, ErrorKind as Fault, Idp, Inbound, Outbound,
    names::CONTEXT_REFEDS_MFA,
    sp::{self, Expected},
};
use gramhub_store::Provider;

use super::{home_attributes, refused, stored};
use crate::{
    Service,
    hub::{
        HubRole, Step,
        flow::{Flow, Refusal, step},
        login::Demands,
    },
    work::{off_thread, off_thread_if_long},
};

impl Flow<'_> {
    pub async fn saml_request(
        &mut self,
        id: String,
        demands: &Demands,
        mfa: bool,
        provider: &Provider,
    ) -> Result<Outbound> {
        let (service, now) = (self.work.service, self.work.now.utc());
        let (idp, key, demands): (Idp, _, _) =
            (stored(&provider.metadata)?, self.keys.signing.clone(), demands.clone());
        let (issuer, acs_url) = (service.entity_id(HubRole::ServiceProvider), service.acs_url());
        let write = move || {
            let request = sp::Request {
                id: &id,
                issuer: &issuer,
                acs_url: &acs_url,
                relay_state: None,
                force_authn: demands.fresh,
                is_passive: demands.passive,
                authn_contexts: &Vec::from_iter(mfa.then(|| CONTEXT_REFEDS_MFA.to_owned())),
            };
            sp::request(&request, &idp, &key, now)
        };
        off_thread(write).await?.map_err(refused)
    }

    /// A refused response leaves the login as it was, so that a stranger cannot end it.
    async fn receive(&mut self, inbound: gramhub_saml::Result<Inbound>) -> Result<Step> {
        let inbound = inbound.map_err(refused)?;
        let (inbound, claimed) =
            off_thread_if_long(inbound.bytes(), move || (inbound.clone(), sp::claimed_request_id(&inbound))).await?;
        let trip = self.trip(&claimed.map_err(refused)?.unwrap_or_default(), Protocol::Saml).await?;
        let trip = trip
            .ok_or_else(|| refused(Fault::WrongRequest.because("The hub takes only responses that it asked for.")))?;
        let catalogue = self.work.catalogue().await?;
        self.work.db.abandon();

        let idp: Idp = stored(&trip.provider.metadata)?;
        let assertion = match self.validate(inbound, &idp, &trip.request_id).await? {
            Err(fault) if trip.login.demands.passive && matches!(fault.kind, Fault::NoPassive | Fault::Declined) => {
                return self.turn_down(&trip.login, Refusal::LoginNeeded).await;
            }
            Err(fault) if trip.asked_for_mfa && fault.kind == Fault::Declined => {
                return self.ask_again_without_mfa(trip).await;
            }
            checked => checked.map_err(refused)?,
        };
        let answer = home_attributes::read(&assertion, &trip.provider, &idp, &catalogue)?;
        let mark = format!("assertion {} {}", assertion.issuer, assertion.id);
        self.take_home_answer(&trip, answer, Some((mark, assertion.usable_until.into()))).await
    }

    async fn validate(
        &mut self,
        inbound: Inbound,
        idp: &Idp,
        request_id: &str,
    ) -> Result<gramhub_saml::Result<Assertion>> {
        let (service, now) = (self.work.service, self.work.now.utc());
        let (entity_id, acs_url) = (service.entity_id(HubRole::ServiceProvider), service.acs_url());
        let (idp, request_id, keys) = (idp.clone(), request_id.to_owned(), self.keys.encryption.clone());
        off_thread(move || {
            let expected = Expected {
                idp: &idp,
                entity_id: &entity_id,
                acs_url: &acs_url,
                request_id: &request_id,
                decryption_keys: &keys,
            };
            sp::validate(&inbound, &expected, now)
        })
        .await
    }
}

impl Service {
    /// Takes a home IdP's response, or the fault that kept it from being unpacked.
    pub async fn receive_saml_response(&self, inbound: gramhub_saml::Result<Inbound>) -> Result<Step> {
        step!(self, |flow| flow.receive(inbound))
    }
}
