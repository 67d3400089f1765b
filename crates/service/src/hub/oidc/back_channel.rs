//! Back-channel logout: queued with the end of a session, and sent by a job.

use gramhub_model::{Action, Error, MINUTE, Protocol, Result, Slug, typed::shortened};
use gramhub_oidc::Client;
use gramhub_saml::logout::Session;
use gramhub_store::Tenant;
use reqwest::{Method, header::CONTENT_TYPE};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Actor, Service,
    fetch::{self, Reach},
    hub::saml::stored,
    record::Entry,
    secrets::random_id,
    work::{Work, off_thread},
};

const CHANNEL: &str = "back-channel logout";
const SECONDS: u64 = 5;
/// With pauses that double, for about an hour.
const ATTEMPTS: i64 = 12;

#[derive(Serialize, Deserialize)]
struct Queued {
    tenant: Slug,
    sub: String,
    sid: Option<String>,
}

impl Work<'_> {
    /// False when the service has no address for that.
    pub async fn queue_logout(&mut self, tenant: &Tenant, session: Session) -> Result<bool> {
        if stored::<Client>(&tenant.metadata)?.backchannel_logout_uri.is_none() {
            return Ok(false);
        }
        let queued = Queued { tenant: tenant.id.clone(), sub: session.name_id.value, sid: session.index };
        self.db.enqueue(CHANNEL, self.master_key().seal(CHANNEL, &queued)?, self.now).await.map(|()| true)
    }
}

impl Service {
    /// Signed anew at each attempt, and sent where the tenant says now.
    async fn send_logout(&self, queued: &Queued) -> Result<()> {
        let tenant = self.0.store.read().await?.tenant(&queued.tenant).await?;
        let Some(tenant) = tenant.filter(|tenant| tenant.protocol == Protocol::Oidc) else { return Ok(()) };
        let client: Client = stored(&tenant.metadata)?;
        let Some(url) = client.backchannel_logout_uri else { return Ok(()) };
        let (key, now) = (self.token_key().await?, self.now().0 / 1000);
        let claims = json!({
            "iss": self.config().base_url,
            "aud": tenant.client,
            "iat": now,
            "exp": now + 2 * MINUTE,
            "jti": random_id()?,
            "sub": queued.sub,
            "sid": queued.sid,
            "events": { "http://schemas.openid.net/event/backchannel-logout": {} },
        });
        let token = off_thread(move || key.sign("logout+jwt", &claims)).await?.map_err(Error::internal)?;
        let request = self.0.fetcher.request(
            if client.is_operators { Reach::Anywhere } else { Reach::Public },
            Method::POST,
            &url,
            SECONDS,
        )?;
        let request =
            request.header(CONTENT_TYPE, "application/x-www-form-urlencoded").body(format!("logout_token={token}"));
        let reply = fetch::send(request, 64 << 10).await?;
        if reply.status.is_success() { Ok(()) } else { reply.content().map(drop) }
    }

    /// A service that does not answer holds up the others for a few seconds at most.
    pub async fn send_due_logouts(&self) -> Result<()> {
        while self.0.store.read().await?.has_due(CHANNEL, self.now()).await? {
            let mut work = self.writing(&Actor::NOBODY).await?;
            let Some(entry) = work.db.claim(CHANNEL, work.now, work.now.plus(MINUTE)).await? else { break };
            work.commit().await?;
            let queued: Queued = self.0.master_key.open(CHANNEL, &entry.sealed_payload)?;
            let outcome = self.send_logout(&queued).await;

            let mut work = self.writing(&Actor::NOBODY).await?;
            let told = Entry::new(Action::Logout).by("hub").tenant(&queued.tenant).object("back channel");
            match outcome {
                Err(error) if entry.attempts < ATTEMPTS => {
                    work.db
                        .postpone(entry.id, &shortened(&error.message.en, 500), work.now.plus(1 << entry.attempts))
                        .await?;
                    work.commit().await?;
                    continue;
                }
                Err(error) => work.record_refusal(told.detail(&error.message.en)).await?,
                Ok(()) => work.record(told).await?,
            }
            work.db.dequeue(entry.id).await?;
            work.commit().await?;
        }
        Ok(())
    }
}
