//! A login in flight. It is kept in the database, per login: people open two tabs, and any node may go on.

use gramhub_model::{Action, Error, MINUTE, PersonId, Result, Slug, Time, error};
use gramhub_saml::idp::AuthnRequest;
use serde::{Deserialize, Serialize};

use super::home::{Authentication, HomeAnswer};
use crate::{
    record::Entry,
    secrets::{hash, random_id, random_token},
    work::Work,
};

const SEALED_AS: &str = "login";

/// A browser's claim to a login: the login's id, and the secret that it was given at the start.
#[derive(Clone, Copy)]
pub struct Browser<'a> {
    pub login: &'a str,
    pub secret: &'a str,
}

impl Browser<'_> {
    pub const LOGIN_SECONDS: i64 = 30 * MINUTE;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Login {
    pub id: String,
    secret_hash: String,
    pub began_at: Time,
    pub purpose: Purpose,
    pub demands: Demands,
    pub stage: Stage,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Purpose {
    Pages { next: String },
    Saml { tenant: Slug, request: AuthnRequest },
}

/// What the service asks of the sign-in, in no protocol's words.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Demands {
    pub fresh: bool,
    /// No page may be shown.
    pub passive: bool,
    pub mfa: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Stage {
    Discovery,
    AtHome {
        issuer: String,
        request_id: String,
    },
    /// The answer is valid, but came by a cross-site POST, without the cookie that says which browser sent it.
    Returned {
        ticket_hash: String,
        answer: HomeAnswer,
    },
    Authenticated {
        person: PersonId,
        authentication: Authentication,
    },
}

pub(crate) fn not_in_flight() -> Error {
    error!(
        Invalid,
        "This login has ended, took too long, or began in another browser. Go back to the service and sign in \
         again, with cookies allowed.",
        "이미 끝났거나 시간이 지났거나 다른 브라우저에서 시작한 로그인입니다. 쿠키를 허용한 뒤 서비스로 돌아가 다시 로그인하세요."
    )
}

impl Login {
    /// Gives the browser's secret too.
    pub fn new(purpose: Purpose, demands: Demands, now: Time) -> Result<(Self, String)> {
        let (id, secret) = (random_id()?, random_token()?);
        Ok((Self { id, secret_hash: hash(&secret), began_at: now, purpose, demands, stage: Stage::Discovery }, secret))
    }

    pub fn tenant(&self) -> Option<&Slug> {
        match &self.purpose {
            Purpose::Pages { .. } => None,
            Purpose::Saml { tenant, .. } => Some(tenant),
        }
    }

    pub fn entry(&self) -> Entry {
        self.tenant().map_or_else(|| Entry::new(Action::SignIn), |tenant| Entry::new(Action::Login).tenant(tenant))
    }
}

impl Work<'_> {
    /// Only for a home provider's answer, which has its own proof.
    pub async fn login_by_id(&mut self, id: &str) -> Result<Login> {
        let sealed = self.db.login(id, self.now).await?.ok_or_else(not_in_flight)?;
        self.master_key().open(SEALED_AS, &sealed)
    }

    pub async fn login_of(&mut self, browser: Browser<'_>) -> Result<Login> {
        let login = self.login_by_id(browser.login).await?;
        if login.secret_hash == hash(browser.secret) { Ok(login) } else { Err(not_in_flight()) }
    }

    pub async fn save_login(&mut self, login: &Login) -> Result<()> {
        let sealed = self.master_key().seal(SEALED_AS, login)?;
        self.db.save_login(&login.id, sealed, login.began_at.plus(Browser::LOGIN_SECONDS)).await
    }
}
