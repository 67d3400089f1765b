//! The steps of a login that a browser takes. Each is one transaction, and each refusal is recorded.

use gramhub_model::{Action, Language, Result, typed};
use gramhub_saml::{idp::Refusal, names::CONTEXT_REFEDS_MFA};
use gramhub_store::{Person, Tenant};

use super::{
    Begun, Browser, Step,
    home::{Authentication, check_not_suspended},
    keys::HubKeys,
    login::{Demands, Login, Purpose, Stage, not_in_flight},
};
use crate::{Actor, Pass, Service, gram::ReleasedAttribute, record::Entry, secrets::hash, work::Work};

/// One step of a login.
pub(crate) struct Flow<'a> {
    pub work: Work<'a>,
    pub keys: HubKeys,
    /// What is known so far, for the record of a refusal.
    pub entry: Entry,
}

impl<'a> Flow<'a> {
    pub async fn reading(service: &'a Service) -> Result<Self> {
        let keys = service.hub_keys().await?;
        Ok(Self { work: service.reading(&Actor::NOBODY).await?, keys, entry: Entry::new(Action::Login) })
    }

    /// Runs a step, and gives its error a reference in the record.
    pub async fn settle<T>(&mut self, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(done) => Ok(done),
            Err(error) => Err(self.work.fail(self.entry.clone(), error).await),
        }
    }

    pub async fn tenant(&mut self, login: &Login) -> Result<Option<Tenant>> {
        self.entry = login.entry();
        let Some(id) = login.tenant() else { return Ok(None) };
        let tenant = self.work.tenant_in_service(id).await?;
        self.entry = login.entry().object(&tenant.name);
        Ok(Some(tenant))
    }

    async fn resume(&mut self, browser: Browser<'_>) -> Result<(Login, Option<Tenant>)> {
        self.work.start_writing().await?;
        let login = self.work.login_of(browser).await?;
        let tenant = self.tenant(&login).await?;
        Ok((login, tenant))
    }

    pub async fn begin(&mut self, purpose: Purpose, demands: Demands, hints: &[String]) -> Result<Begun> {
        let (mut login, secret) = Login::new(purpose, demands, self.work.now)?;
        let tenant = self.tenant(&login).await?;
        let step = match self.work.evident_provider(tenant.as_ref(), hints).await? {
            Some(provider) => Step::Send(self.send_home(&mut login, &provider).await?),
            None if demands.passive => {
                let step = self.turn_down(&login, Refusal::NoPassive).await?;
                return Ok(Begun { login: login.id, secret, step });
            }
            None => Step::Choose(self.work.discovery(tenant.as_ref(), "").await?),
        };
        self.work.start_writing().await?;
        self.work.save_login(&login).await?;
        self.work.db.commit().await?;
        Ok(Begun { login: login.id, secret, step })
    }

    async fn show(&mut self, browser: Browser<'_>, search: &str) -> Result<Step> {
        let login = self.work.login_of(browser).await?;
        let tenant = self.tenant(&login).await?;
        match login.stage {
            Stage::Authenticated { .. } => self.answer_consent(browser, None).await,
            _ => Ok(Step::Choose(self.work.discovery(tenant.as_ref(), &typed::excerpt(search)).await?)),
        }
    }

    async fn choose(&mut self, browser: Browser<'_>, issuer: &str) -> Result<Step> {
        let (mut login, tenant) = self.resume(browser).await?;
        let provider = self.work.usable_provider(tenant.as_ref(), issuer).await?;
        let request = self.send_home(&mut login, &provider).await?;
        self.work.save_login(&login).await?;
        self.work.db.commit().await?;
        Ok(Step::Send(request))
    }

    async fn come_back(&mut self, browser: Browser<'_>, ticket: &str, language: Language) -> Result<Step> {
        let (mut login, tenant) = self.resume(browser).await?;
        let answer = match login.stage {
            Stage::Returned { ticket_hash, answer } if ticket_hash == hash(ticket) => answer,
            _ => return Err(not_in_flight()),
        };
        let authentication = answer.authentication.clone();
        let person = self.work.welcome(answer, language).await?;
        login.stage = Stage::Authenticated { person: person.id, authentication: authentication.clone() };
        self.go_on(&login, tenant, &person, &authentication, None).await
    }

    async fn answer_consent(&mut self, browser: Browser<'_>, digest: Option<&str>) -> Result<Step> {
        let (login, tenant) = self.resume(browser).await?;
        let Stage::Authenticated { person, authentication } = &login.stage else { return Err(not_in_flight()) };
        let person = self.work.db.person(*person).await?.ok_or_else(not_in_flight)?;
        self.go_on(&login, tenant, &person, authentication, digest).await
    }

    async fn decline(&mut self, browser: Browser<'_>) -> Result<Step> {
        let (login, _) = self.resume(browser).await?;
        let Stage::Authenticated { person, .. } = &login.stage else { return Err(not_in_flight()) };
        if let Some(person) = self.work.db.person(*person).await? {
            self.entry = self.entry.clone().by(&person.eppn).about(&person);
        }
        self.turn_down(&login, Refusal::RequestDenied).await
    }

    /// Everything after the home login. It runs anew after each page, so no module can be skipped or outlived.
    async fn go_on(
        &mut self,
        login: &Login,
        tenant: Option<Tenant>,
        person: &Person,
        authentication: &Authentication,
        consent: Option<&str>,
    ) -> Result<Step> {
        self.entry = self.entry.clone().by(&person.eppn).about(person);
        let (tenant, request) = match (&login.purpose, tenant) {
            (Purpose::Saml { request, .. }, Some(tenant)) => (tenant, request),
            (Purpose::Pages { next }, _) => {
                check_not_suspended(person)?;
                self.finish(login, self.entry.clone().object(&authentication.issuer)).await?;
                return Ok(Step::SignedIn { pass: Pass::new(person, self.work.now), next: next.clone() });
            }
            _ => return Err(not_in_flight()),
        };
        if login.demands.mfa && authentication.context.as_deref() != Some(CONTEXT_REFEDS_MFA) {
            return self.turn_down(login, Refusal::NoAuthnContext).await;
        }
        let (released, member_of) = self.work.run_pipeline(&tenant, person, authentication).await?;
        let Some(name_id) = self.name_id(&tenant, request, person, &released)? else {
            return self.turn_down(login, Refusal::InvalidNameIdPolicy).await;
        };
        if let Some(question) = self.work.consent(&tenant, person, &released, consent).await? {
            if login.demands.passive {
                return self.turn_down(login, Refusal::NoPassive).await;
            }
            self.work.save_login(login).await?;
            self.work.db.commit().await?;
            return Ok(Step::Consent(question));
        }
        let mut entry = self.entry.clone().detail(&ReleasedAttribute::names(released.attributes()));
        if let Some(vo) = member_of {
            self.work.confirm_by_login(&vo, person).await?;
            entry = entry.vo(&vo.id);
        }
        self.finish(login, entry).await?;
        self.saml_response(&tenant, request, name_id, &released, authentication).await.map(Step::Send)
    }

    async fn finish(&mut self, login: &Login, entry: Entry) -> Result<()> {
        self.work.db.delete_login(&login.id).await?;
        self.work.record(entry).await?;
        self.work.db.commit().await
    }

    /// Ends the login with an answer that the service must handle itself, in place of a page of ours.
    pub async fn turn_down(&mut self, login: &Login, refusal: Refusal) -> Result<Step> {
        let Purpose::Saml { request, .. } = &login.purpose else { return Err(not_in_flight()) };
        let why = match refusal {
            Refusal::NoPassive => "the service allowed no page, and one was needed",
            Refusal::NoAuthnContext => "the service demands MFA, and the home provider gave none",
            Refusal::RequestDenied => "the person did not consent",
            Refusal::InvalidNameIdPolicy => "the service asks for a NameID format that it cannot be given",
            Refusal::AuthnFailed => "the home provider signed nobody in",
        };
        self.work.start_writing().await?;
        self.work.db.delete_login(&login.id).await?;
        self.work.record_refusal(self.entry.clone().detail(why)).await?;
        self.work.db.commit().await?;
        self.saml_refusal(request, refusal).await.map(Step::Send)
    }
}

/// Runs one of [`Flow`]'s steps as a use case.
macro_rules! step {
    ($service:expr, |$flow:ident| $step:expr) => {{
        let mut $flow = Flow::reading($service).await?;
        let outcome = $step.await;
        $flow.settle(outcome).await
    }};
}
pub(crate) use step;

impl Service {
    /// A sign-in to the pages, which ends at the path `next`. `hint` may name a home provider.
    pub async fn begin_sign_in(&self, next: &str, hint: Option<&str>) -> Result<Begun> {
        let purpose = Purpose::Pages { next: typed::local_path(next).to_owned() };
        let hints = Vec::from_iter(hint.map(str::to_owned));
        step!(self, |flow| flow.begin(purpose, Demands::default(), &hints))
    }

    /// The page that the login waits at.
    pub async fn show_login(&self, browser: Browser<'_>, search: &str) -> Result<Step> {
        step!(self, |flow| flow.show(browser, search))
    }

    pub async fn choose_provider(&self, browser: Browser<'_>, issuer: &str) -> Result<Step> {
        step!(self, |flow| flow.choose(browser, issuer))
    }

    /// The ticket shows that this browser brought the home's answer; its secret, that it began the login.
    pub async fn return_from_home(&self, browser: Browser<'_>, ticket: &str, language: Language) -> Result<Step> {
        step!(self, |flow| flow.come_back(browser, ticket, language))
    }

    pub async fn give_consent(&self, browser: Browser<'_>, digest: &str) -> Result<Step> {
        step!(self, |flow| flow.answer_consent(browser, Some(digest)))
    }

    pub async fn decline_consent(&self, browser: Browser<'_>) -> Result<Step> {
        step!(self, |flow| flow.decline(browser))
    }
}
