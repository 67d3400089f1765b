//! Single logout: the hub's session ends at once, and the browser then goes round the others that rested on it.

use gramhub_model::{Action, MINUTE, Protocol, Result, Time, error};
use gramhub_saml::{
    Idp, Inbound, Outbound, Sp,
    logout::{self, Claim, Peer},
};
use serde::{Deserialize, Serialize};

use super::{
    HubRole,
    flow::{Flow, step},
    saml::{refused, stored},
    session::{Party, PeerSession},
};
use crate::{
    Service,
    record::Entry,
    secrets::{hash, random_id},
    work::off_thread,
};

const SEALED_AS: &str = "logout";
const SECONDS: i64 = 10 * MINUTE;

#[derive(Debug)]
pub enum LogoutStep {
    Send(Outbound),
    /// Nothing shows that the request is the person's wish: ask them, and come back with the answer.
    Confirm,
    /// Unless `everywhere`, some service could not be told.
    Done {
        everywhere: bool,
    },
}

#[derive(Serialize, Deserialize)]
struct Logout {
    /// Taken from the end. The home provider is last: many never send the browser back.
    remaining: Vec<PeerSession>,
    awaited: Option<Party>,
    ending: Ending,
    everywhere: bool,
}

/// What follows the round.
#[derive(Serialize, Deserialize)]
pub(crate) enum Ending {
    Page,
    SamlResponse(Party, logout::Request),
    Redirect(String),
}

fn role_towards(party: &Party) -> HubRole {
    match party {
        Party::Home(_) => HubRole::ServiceProvider,
        Party::Tenant(_) => HubRole::IdentityProvider,
    }
}

impl Flow<'_> {
    /// None unless it is still there, and speaks SAML.
    async fn peer(&mut self, party: &Party) -> Result<Option<Peer>> {
        match party {
            Party::Home(issuer) => {
                let provider = self.work.db.provider(issuer).await?.filter(|it| it.protocol == Protocol::Saml);
                provider.map(|it| stored::<Idp>(&it.metadata).map(Peer::from)).transpose()
            }
            Party::Tenant(id) => {
                let tenant = self.work.db.tenant(id).await?.filter(|it| it.protocol == Protocol::Saml);
                tenant.map(|it| stored::<Sp>(&it.metadata).map(Peer::from)).transpose()
            }
        }
    }

    /// A service that no browser can tell is told by the back channel. `asker` knows already.
    pub async fn end_sessions(
        &mut self,
        sessions: Vec<String>,
        asker: Option<Party>,
        ending: Ending,
    ) -> Result<LogoutStep> {
        let (mut remaining, mut everywhere) = (Vec::new(), true);
        for id in sessions {
            let Some(session) = self.work.db.hub_session(&id).await? else { continue };
            for row in self.work.db.session_peers(&id).await? {
                let peer = self.work.peer_session(&row)?;
                let tenant = match &peer.party {
                    Party::Tenant(id)
                        if !self.peer(&peer.party).await?.is_some_and(|it| logout::can_be_reached(&it)) =>
                    {
                        self.work.db.tenant(id).await?
                    }
                    _ => None,
                };
                let knows = asker.as_ref() == Some(&peer.party);
                match tenant {
                    Some(tenant) if knows && tenant.protocol == Protocol::Saml => {}
                    Some(tenant) => everywhere &= self.work.queue_logout(&tenant, peer.session).await? || knows,
                    None => remaining.extend((!knows).then_some(peer)),
                }
            }
            self.work.db.delete_hub_session(&id).await?;
            self.work.db.delete_grants_of_session(&id).await?;
            if let Some(person) = self.work.db.person(session.person).await? {
                self.work.record(self.entry.clone().by(&person.eppn).about(&person)).await?;
            }
        }
        remaining.sort_by_key(|peer| matches!(peer.party, Party::Tenant(_)));
        self.go_round(Logout { remaining, awaited: None, ending, everywhere }).await
    }

    /// Commits, and gives the next message.
    async fn go_round(&mut self, mut state: Logout) -> Result<LogoutStep> {
        let (service, key, now) = (self.work.service, self.keys.signing.clone(), self.work.now);
        while let Some(PeerSession { party, session }) = state.remaining.pop() {
            let Some(peer) = self.peer(&party).await?.filter(logout::can_be_reached) else {
                state.everywhere = false;
                continue;
            };
            let (id, issuer) = (format!("_{}", random_id()?), service.entity_id(role_towards(&party)));
            state.awaited = Some(party);
            self.work
                .db
                .add_login(&hash(&id), self.work.master_key().seal(SEALED_AS, &state)?, now.plus(SECONDS))
                .await?;
            self.work.db.commit().await?;
            let message = off_thread(move || logout::request(&id, &issuer, &session, &peer, &key, now.utc())).await?;
            return message.map(LogoutStep::Send).map_err(refused);
        }
        let everywhere = state.everywhere;
        let asker = match state.ending {
            Ending::SamlResponse(party, request) => {
                self.peer(&party).await?.filter(logout::can_be_reached).map(|peer| (party, request, peer))
            }
            Ending::Redirect(url) => {
                return self.work.db.commit().await.map(|()| LogoutStep::Send(Outbound::Redirect(url)));
            }
            Ending::Page => None,
        };
        self.work.db.commit().await?;
        let Some((party, request, peer)) = asker else { return Ok(LogoutStep::Done { everywhere }) };
        let issuer = service.entity_id(role_towards(&party));
        off_thread(move || logout::respond(&issuer, &request, everywhere, &peer, &key, now.utc()))
            .await?
            .map(LogoutStep::Send)
            .map_err(refused)
    }

    async fn take_logout_request(&mut self, role: HubRole, inbound: Inbound, issuer: &str) -> Result<LogoutStep> {
        let party = match role {
            HubRole::ServiceProvider => Some(Party::Home(issuer.to_owned())),
            _ => self.work.db.tenant_by_client(Protocol::Saml, issuer).await?.map(|tenant| Party::Tenant(tenant.id)),
        };
        let unknown = || {
            error!(
                Forbidden,
                "The sender of this logout is not connected to this hub.",
                "이 허브에 연결되지 않은 곳에서 보낸 로그아웃입니다."
            )
        };
        let party = party.ok_or_else(unknown)?;
        self.entry = self.entry.clone().object(issuer);
        if let Party::Tenant(id) = &party {
            self.entry = self.entry.clone().tenant(id);
        }
        let peer = self.peer(&party).await?.ok_or_else(unknown)?;
        let (url, keys, now) = (self.work.service.logout_url(role), self.keys.encryption.clone(), self.work.now.utc());
        let request =
            off_thread(move || logout::validate_request(&inbound, &peer, &url, &keys, now)).await?.map_err(refused)?;
        self.work.start_writing().await?;
        // Sent again, it must not end a session that began since.
        let is_new = self
            .work
            .db
            .mark_as_seen(&hash(&format!("logout {issuer} {}", request.id)), Time::from(request.usable_until))
            .await?;
        let sessions = if is_new {
            self.work.sessions_named(&party, &request.name_id, &request.session_indexes, request.is_signed).await?
        } else {
            Vec::new()
        };
        self.end_sessions(sessions, Some(party.clone()), Ending::SamlResponse(party, request)).await
    }

    /// A peer's failure makes the logout partial, and does not stop it.
    async fn take_logout_response(
        &mut self,
        role: HubRole,
        inbound: Inbound,
        request_id: String,
    ) -> Result<LogoutStep> {
        let over = || {
            error!(
                Invalid,
                "This logout has ended. To be sure, close the browser.",
                "이미 끝난 로그아웃입니다. 확실히 하려면 브라우저를 닫으세요."
            )
        };
        let id = hash(&request_id);
        let sealed = self.work.db.login(&id, self.work.now).await?.ok_or_else(over)?;
        let mut state: Logout = self.work.master_key().open(SEALED_AS, &sealed)?;
        let peer = self.peer(&state.awaited.take().ok_or_else(over)?).await?;
        let (url, now) = (self.work.service.logout_url(role), self.work.now.utc());
        let has_ended = move || {
            peer.is_some_and(|peer| logout::validate_response(&inbound, &peer, &url, &request_id, now) == Ok(true))
        };
        state.everywhere &= off_thread(has_ended).await?;
        self.work.start_writing().await?;
        if self.work.db.delete_login(&id).await? { self.go_round(state).await } else { Err(over()) }
    }

    async fn take_logout_message(
        &mut self,
        role: HubRole,
        inbound: gramhub_saml::Result<Inbound>,
    ) -> Result<LogoutStep> {
        self.entry = Entry::new(Action::Logout);
        let inbound = inbound.map_err(refused)?;
        let (inbound, claim) = off_thread(move || (inbound.clone(), logout::claim(&inbound))).await?;
        match claim.map_err(refused)? {
            Claim::Request { issuer } => self.take_logout_request(role, inbound, &issuer).await,
            Claim::Response { in_response_to } => self.take_logout_response(role, inbound, in_response_to).await,
        }
    }

    async fn log_out(&mut self, secret: Option<&str>) -> Result<LogoutStep> {
        self.entry = Entry::new(Action::Logout);
        self.work.start_writing().await?;
        let session = self.work.session_of(secret).await?;
        self.end_sessions(Vec::from_iter(session.map(|(session, _)| session.id)), None, Ending::Page).await
    }
}

impl Service {
    /// A request or a response that reached the hub in `role`, or the fault that kept it from being unpacked.
    pub async fn receive_saml_logout(
        &self,
        role: HubRole,
        inbound: gramhub_saml::Result<Inbound>,
    ) -> Result<LogoutStep> {
        step!(self, |flow| flow.take_logout_message(role, inbound))
    }

    /// The person's own wish, at the hub.
    pub async fn log_out(&self, session: Option<&str>) -> Result<LogoutStep> {
        step!(self, |flow| flow.log_out(session))
    }
}
