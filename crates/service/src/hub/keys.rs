//! The hub's private keys: made on first use, and kept in the database under the master key.

use gramhub_model::{Action, Error, Result};
use gramhub_oidc::jose::SigningKey;
use gramhub_saml::KeyPair;
use gramhub_store::HubKey;

use crate::{Actor, Service, record::Entry, work::off_thread};

const SEALED_AS: &str = "hub key";

#[derive(Clone)]
pub(crate) struct HubKeys {
    pub signing: KeyPair,
    pub encryption: KeyPair,
}

impl Service {
    /// Makes the keys now, so that no login waits for them.
    pub async fn prepare_keys(&self) -> Result<()> {
        tokio::try_join!(self.hub_keys(), self.token_key()).map(drop)
    }

    /// In PEM, for a service that takes no metadata.
    pub async fn signing_certificate(&self) -> Result<String> {
        Ok(self.hub_keys().await?.signing.certificate().to_pem())
    }

    /// May write, so never call it while a use case holds the database.
    pub(crate) async fn hub_keys(&self) -> Result<HubKeys> {
        let load = || async {
            let (signing, encryption) = tokio::try_join!(self.hub_key("signing"), self.hub_key("encryption"))?;
            Ok(HubKeys { signing, encryption })
        };
        self.0.hub_keys.get_or_try_init(load).await.cloned()
    }

    /// Signs OIDC tokens. It may write too.
    pub(crate) async fn token_key(&self) -> Result<SigningKey> {
        let load = || async {
            let pem = self.hub_key("tokens").await?.private_key_pem().map_err(Error::internal)?;
            SigningKey::from_pem(&pem).map_err(Error::internal)
        };
        self.0.token_key.get_or_try_init(load).await.cloned()
    }

    async fn hub_key(&self, purpose: &str) -> Result<KeyPair> {
        let stored = self.0.store.read().await?.hub_key(purpose).await?;
        let stored = match stored {
            Some(stored) => stored,
            None => self.make_hub_key(purpose).await?,
        };
        let pem: Vec<u8> = self.0.master_key.open(SEALED_AS, &stored.sealed_key)?;
        KeyPair::from_pem(&pem, stored.certificate.as_bytes()).map_err(Error::internal)
    }

    async fn make_hub_key(&self, purpose: &str) -> Result<HubKey> {
        let (name, bits, now) = (self.config().scope.clone(), self.config().key_bits, self.now().utc());
        let pair = off_thread(move || KeyPair::generate(&name, bits, now)).await?.map_err(Error::internal)?;
        let sealed_key = self.0.master_key.seal(SEALED_AS, &pair.private_key_pem().map_err(Error::internal)?)?;
        let key = HubKey { sealed_key, certificate: pair.certificate().to_pem() };

        let mut work = self.writing(&Actor::NOBODY).await?;
        work.db.serialize_on("hub keys").await?;
        if let Some(other_nodes) = work.db.hub_key(purpose).await? {
            return Ok(other_nodes);
        }
        work.db.add_hub_key(purpose, &key, work.now).await?;
        let entry = Entry::new(Action::HubKeyMade).by("hub").object(purpose);
        work.commit_with(entry.detail(&pair.certificate().fingerprint())).await?;
        Ok(key)
    }
}
