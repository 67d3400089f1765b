//! Browser sessions, kept in the database with a hashed id and sealed data.

use gramhub_model::{Result, Time};

use crate::{Service, secrets::hash};

const SESSION: &str = "session";

impl Service {
    pub async fn load_session(&self, id: &str) -> Result<Option<String>> {
        let sealed = self.0.store.read().await?.session(&hash(id), self.now()).await?;
        sealed.map(|sealed| self.0.master_key.open(SESSION, &sealed)).transpose()
    }

    pub async fn save_session(&self, id: &str, data: &str, expires_at: Time, is_new: bool) -> Result<()> {
        let sealed = self.0.master_key.seal(SESSION, &data)?;
        let mut db = self.0.store.write().await?;
        if is_new {
            db.add_session(&hash(id), sealed, expires_at).await?;
        } else {
            db.update_session(&hash(id), sealed, expires_at).await?;
        }
        db.commit().await
    }

    pub async fn end_session(&self, id: &str) -> Result<()> {
        let mut db = self.0.store.write().await?;
        db.delete_session(&hash(id)).await?;
        db.commit().await
    }
}
