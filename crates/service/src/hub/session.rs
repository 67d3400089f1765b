//! Single sign-on: one home login serves every tenant, each of which applies its own rules to it.

use gramhub_model::{HOUR, Result, Slug};
use gramhub_saml::logout;
use gramhub_store::{HubSession, SessionPeer};
use serde::{Deserialize, Serialize};

use super::{
    home::HomeAnswer,
    login::{SignedIn, not_in_flight},
};
use crate::{
    secrets::{hash, random_id, random_token},
    work::Work,
};

const SEALED_AS: &str = "hub session";
const SECONDS: i64 = 8 * HOUR;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Party {
    Home(String),
    Tenant(Slug),
}

/// A session elsewhere that goes with one of the hub's.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PeerSession {
    pub party: Party,
    pub session: logout::Session,
    #[serde(default)]
    is_ended: bool,
}

impl PeerSession {
    pub fn new(party: Party, session: logout::Session) -> Self {
        Self { party, session, is_ended: false }
    }
}

impl Work<'_> {
    pub async fn session_of(&mut self, secret: Option<&str>) -> Result<Option<(HubSession, SignedIn)>> {
        let Some(secret) = secret else { return Ok(None) };
        let session =
            self.db.hub_session_by_secret(&hash(secret)).await?.filter(|session| self.now < session.expires_at);
        session
            .map(|session| Ok((session.clone(), self.master_key().open(SEALED_AS, &session.sealed_state)?)))
            .transpose()
    }

    /// The id of the browser's session, also of one that has expired: its services' sessions may last longer.
    pub async fn session_to_end(&mut self, secret: Option<&str>) -> Result<Option<String>> {
        let Some(secret) = secret else { return Ok(None) };
        Ok(self.db.hub_session_by_secret(&hash(secret)).await?.map(|session| session.id))
    }

    /// Gives a new secret. The same person's session in this browser goes on, so that a logout finds its services.
    pub async fn open_session(
        &mut self,
        old_secret: Option<&str>,
        signed_in: &mut SignedIn,
        answer: &HomeAnswer,
    ) -> Result<String> {
        let old = self.session_of(old_secret).await?.filter(|(session, _)| session.person == signed_in.person);
        let (id, secret) = (old.map_or_else(random_id, |(session, _)| Ok(session.id))?, random_token()?);
        signed_in.session = Some(id.clone());
        let session = HubSession {
            id,
            secret_hash: hash(&secret),
            person: signed_in.person,
            sealed_state: self.master_key().seal(SEALED_AS, signed_in)?,
            expires_at: answer.session_ends_at.into_iter().fold(self.now.plus(SECONDS), Ord::min),
        };
        self.db.save_hub_session(&session).await?;
        if let Some(at_home) = answer.session.clone() {
            self.save_peer(session.id, PeerSession::new(Party::Home(answer.issuer.clone()), at_home)).await?;
        }
        Ok(secret)
    }

    /// A logout ends the logins that are under way, too.
    pub async fn session_behind(&mut self, signed_in: &SignedIn) -> Result<Option<HubSession>> {
        let Some(id) = &signed_in.session else { return Ok(None) };
        self.db.hub_session(id).await?.ok_or_else(not_in_flight).map(Some)
    }

    /// After a step-up.
    pub async fn update_session(&mut self, signed_in: &SignedIn) -> Result<()> {
        let Some(session) = self.session_behind(signed_in).await? else { return Ok(()) };
        let sealed_state = self.master_key().seal(SEALED_AS, signed_in)?;
        self.db.save_hub_session(&HubSession { sealed_state, ..session }).await
    }

    pub async fn add_peer(&mut self, signed_in: &SignedIn, peer: PeerSession) -> Result<()> {
        let Some(session) = self.session_behind(signed_in).await? else { return Ok(()) };
        self.save_peer(session.id, peer).await
    }

    /// The last login of this session at the tenant, unless the hub has ended it.
    pub async fn live_peer(&mut self, signed_in: &SignedIn, tenant: &Slug) -> Result<Option<PeerSession>> {
        let Some(id) = &signed_in.session else { return Ok(None) };
        let row = self.db.session_peers(id).await?.into_iter().find(|row| *row.peer == **tenant);
        Ok(row.map(|row| self.peer_session(&row)).transpose()?.filter(|peer| !peer.is_ended))
    }

    /// The next login there gets new names: a service refuses those that it has just seen logged out.
    /// The old ones stay until then, for a service that has not heard yet and sends a logout of its own.
    pub async fn end_peer(&mut self, signed_in: &SignedIn, tenant: &Slug, ended: &logout::Session) -> Result<()> {
        match self.live_peer(signed_in, tenant).await?.filter(|last| last.session.index == ended.index) {
            Some(last) => self.add_peer(signed_in, PeerSession { is_ended: true, ..last }).await,
            None => Ok(()),
        }
    }

    async fn save_peer(&mut self, session: String, peer: PeerSession) -> Result<()> {
        let row = SessionPeer {
            session,
            peer: match &peer.party {
                Party::Home(_) => String::new(),
                Party::Tenant(id) => id.to_string(),
            },
            name_digest: self.name_digest(&peer.party, &peer.session.name_id.value)?,
            sealed_session: self.master_key().seal(SEALED_AS, &peer)?,
        };
        self.db.save_session_peer(&row).await
    }

    fn name_digest(&self, party: &Party, name: &str) -> Result<String> {
        self.master_key().digest("session name", &(party, name))
    }

    pub fn peer_session(&self, row: &SessionPeer) -> Result<PeerSession> {
        self.master_key().open(SEALED_AS, &row.sealed_session)
    }

    /// The ids of the hub's sessions that a peer's logout names. A peer that proved itself may name all of a person's.
    pub async fn sessions_named(
        &mut self,
        party: &Party,
        name: &str,
        indexes: &[String],
        is_proven: bool,
    ) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        for row in self.db.session_peers_named(&self.name_digest(party, name)?).await? {
            let index = self.peer_session(&row)?.session.index;
            if index.as_ref().is_some_and(|index| indexes.contains(index))
                || (is_proven && (indexes.is_empty() || index.is_none()))
            {
                ids.push(row.session);
            }
        }
        Ok(ids)
    }
}
