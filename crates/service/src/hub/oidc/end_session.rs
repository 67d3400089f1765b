//! A logout that an OIDC service begins.

use gramhub_model::{Action, Protocol, Result};
use gramhub_oidc::{Client, Code, Parameters, jose, with_query};
use serde_json::Value;

use super::refused;
use crate::{
    Service,
    hub::{
        Cookie, LogoutStep,
        flow::{Flow, step},
        logout::Ending,
        saml::stored,
        session::Party,
    },
    record::Entry,
};

/// What the browser brings besides the service's request.
#[derive(Clone, Copy)]
struct Shown<'a> {
    session: Option<&'a str>,
    confirmed: bool,
}

impl Flow<'_> {
    async fn end_session(&mut self, request: &Parameters, shown: Shown<'_>, key_set: &Value) -> Result<LogoutStep> {
        self.entry = Entry::new(Action::Logout);
        let fault = |why| refused(Code::InvalidRequest.because(why));
        let get = |name| request.get(name).map_err(refused);
        // An ID token that has expired still says whose session is meant.
        let hint = get("id_token_hint")?
            .map(|token| jose::verify(token, key_set))
            .transpose()
            .map_err(refused)?
            .map(Value::Object)
            .unwrap_or_default();
        let client_id = match (hint["aud"].as_str(), get("client_id")?) {
            (Some(audience), Some(named)) if audience != named => {
                return Err(fault("client_id is not the ID token's audience."));
            }
            (audience, named) => audience.or(named).unwrap_or_default(),
        };
        let tenant = self.work.db.tenant_by_client(Protocol::Oidc, client_id).await?;
        self.entry.tenant = tenant.as_ref().map(|tenant| tenant.id.clone());
        let client: Client = tenant.as_ref().map(|tenant| stored(&tenant.metadata)).transpose()?.unwrap_or_default();
        let ending = match get("post_logout_redirect_uri")? {
            None => Ending::Page,
            Some(uri) if client.post_logout_redirect_uris.iter().any(|registered| registered == uri) => {
                Ending::Redirect(with_query(
                    uri,
                    &Vec::from_iter(get("state")?.map(|state| ("state".to_owned(), state.to_owned()))),
                ))
            }
            Some(_) => return Err(fault("The post_logout_redirect_uri is not one that this service has registered.")),
        };

        self.work.start_writing().await?;
        let own = self.work.session_to_end(shown.session).await?;
        let asker = tenant.map(|tenant| Party::Tenant(tenant.id));
        let mut sessions = match (&asker, hint["sub"].as_str(), hint["sid"].as_str()) {
            (Some(party), Some(sub), Some(sid)) => {
                self.work.sessions_named(party, sub, &[sid.to_owned()], false).await?
            }
            _ => Vec::new(),
        };
        if let Some(own) = own.filter(|own| !sessions.contains(own)) {
            if !shown.confirmed {
                return Ok(LogoutStep::Confirm);
            }
            sessions.push(own);
        } else if hint.is_null() && !shown.confirmed {
            return Ok(LogoutStep::Confirm);
        }
        self.end_sessions(sessions, asker, ending, Cookie::Shown(shown.session)).await
    }
}

impl Service {
    /// `confirmed` only when the person has said so on our own page.
    pub async fn receive_oidc_logout(
        &self,
        request: &Parameters,
        session: Option<&str>,
        confirmed: bool,
    ) -> Result<LogoutStep> {
        let key_set = self.oidc_key_set().await?;
        step!(self, |flow| flow.end_session(request, Shown { session, confirmed }, &key_set))
    }
}
