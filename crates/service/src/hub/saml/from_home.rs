//! The hub as a service: asking a home IdP, and taking its response.

use gramhub_model::{Error, Result, Time, error, refuse};
use gramhub_saml::{
    Assertion, ErrorKind as Fault, Idp, Inbound, Outbound,
    idp::Refusal,
    limits::SKEW,
    names::CONTEXT_REFEDS_MFA,
    sp::{self, Expected},
};
use gramhub_store::{Provider, Tenant};

use super::{home_attributes, refused, stored};
use crate::{
    Service,
    hub::{
        HubRole, Step,
        flow::{Flow, step},
        login::{Login, Stage, not_in_flight},
        paths,
    },
    secrets::{hash, random_id, random_token},
    work::off_thread,
};

fn spent() -> Error {
    error!(
        Invalid,
        "Nobody was signed in: this sign-in message has been used before, or its login has ended. Go back to the \
         service and sign in again.",
        "로그인되지 않았습니다. 이미 사용되었거나 끝난 로그인의 메시지입니다. 서비스로 돌아가 다시 로그인하세요."
    )
}

impl Flow<'_> {
    pub async fn send_home(&mut self, login: &mut Login, tenant: Option<&Tenant>, provider: &Provider) -> Result<Step> {
        let (service, now) = (self.work.service, self.work.now.utc());
        // The ID names the login, so that no RelayState has to survive the IdP.
        let id = format!("_{}-{}", login.id, random_id()?);
        let asked_for_mfa = login.needs_mfa(tenant) && !login.home_declined_mfa;
        login.stage = Stage::AtHome { issuer: provider.issuer.clone(), request_id: id.clone(), asked_for_mfa };
        let (idp, key, demands): (Idp, _, _) =
            (stored(&provider.metadata)?, self.keys.signing.clone(), login.demands.clone());
        let (issuer, acs_url) = (service.entity_id(HubRole::ServiceProvider), service.url(paths::ACS));
        let write = move || {
            let request = sp::Request {
                id: &id,
                issuer: &issuer,
                acs_url: &acs_url,
                relay_state: None,
                force_authn: demands.fresh,
                is_passive: demands.passive,
                authn_contexts: &Vec::from_iter(asked_for_mfa.then(|| CONTEXT_REFEDS_MFA.to_owned())),
            };
            sp::request(&request, &idp, &key, now)
        };
        let request = off_thread(write).await?.map_err(refused)?;
        self.wait(login, Step::SendHome(request)).await
    }

    /// The login that waits for this request's answer, with its IdP and whether that was asked for MFA.
    async fn awaiting(&mut self, request_id: &str) -> Result<(Login, String, bool)> {
        let unasked = || refused(Fault::WrongRequest.because("The hub takes only responses that it asked for."));
        let (id, _) = request_id.strip_prefix('_').and_then(|rest| rest.split_once('-')).ok_or_else(unasked)?;
        let login =
            self.work.login_by_id(id).await.map_err(|error| if error == not_in_flight() { spent() } else { error })?;
        self.entry.tenant = login.tenant().cloned();
        match login.stage.clone() {
            Stage::AtHome { issuer, request_id: awaited, asked_for_mfa } if awaited == request_id => {
                Ok((login, issuer, asked_for_mfa))
            }
            _ => Err(spent()),
        }
    }

    /// A refused response leaves the login as it was, so that a stranger cannot end it.
    async fn receive(&mut self, inbound: gramhub_saml::Result<Inbound>) -> Result<Step> {
        let inbound = inbound.map_err(refused)?;
        let (inbound, claimed) = off_thread(move || (inbound.clone(), sp::claimed_request_id(&inbound))).await?;
        let request_id = claimed.map_err(refused)?.unwrap_or_default();
        let (mut login, issuer, asked_for_mfa) = self.awaiting(&request_id).await?;
        let tenant = self.tenant(&login).await?;
        let provider = self.work.usable_provider(tenant.as_ref(), &issuer).await?;
        self.entry = self.entry.clone().by(&issuer);
        let catalogue = self.work.catalogue().await?;
        self.work.db.abandon();

        let idp: Idp = stored(&provider.metadata)?;
        let assertion = match self.validate(inbound, &idp, &request_id).await? {
            Err(fault) if login.demands.passive && matches!(fault.kind, Fault::NoPassive | Fault::Declined) => {
                return self.turn_down(&login, Refusal::NoPassive).await;
            }
            // IdPs that have no MFA say so in many ways. The hub's own second factor will stand in.
            Err(fault) if asked_for_mfa && fault.kind == Fault::Declined => {
                login.home_declined_mfa = true;
                return self.send_home(&mut login, tenant.as_ref(), &provider).await;
            }
            checked => checked.map_err(refused)?,
        };
        if login.demands.fresh && assertion.authn_instant + SKEW < login.began_at.utc() {
            refuse!(
                Invalid,
                "The service asked for a new sign-in, and your institution reused an old one. Sign out there, and try again.",
                "서비스가 새 로그인을 요구했지만 소속 기관이 이전 로그인을 재사용했습니다. 소속 기관에서 로그아웃한 뒤 다시 시도하세요."
            );
        }
        let mut answer = Box::new(home_attributes::read(&assertion, &provider, &idp, &catalogue)?);
        answer.authentication.home_was_asked_for_mfa = asked_for_mfa || login.home_declined_mfa;

        self.work.start_writing().await?;
        let (mut login, ..) = self.awaiting(&request_id).await?;
        let mark = hash(&format!("assertion {} {}", assertion.issuer, assertion.id));
        if !self.work.db.mark_as_seen(&mark, Time::from(assertion.usable_until)).await? {
            return Err(spent());
        }
        let ticket = random_token()?;
        login.stage = Stage::Returned { ticket_hash: hash(&ticket), answer };
        let back = self.work.service.url(&format!("/login/{}/return?ticket={ticket}", login.id));
        self.wait(&mut login, Step::Send(Outbound::Redirect(back))).await
    }

    async fn validate(
        &mut self,
        inbound: Inbound,
        idp: &Idp,
        request_id: &str,
    ) -> Result<gramhub_saml::Result<Assertion>> {
        let (service, now) = (self.work.service, self.work.now.utc());
        let (entity_id, acs_url) = (service.entity_id(HubRole::ServiceProvider), service.url(paths::ACS));
        let (idp, request_id, keys) = (idp.clone(), request_id.to_owned(), [self.keys.encryption.clone()]);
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
