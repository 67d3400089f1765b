//! What belongs to the installation as a whole.

use gramhub_model::{Result, Time};

use crate::{
    Db,
    value::{bind, stored},
};

stored! {
    pub struct HubKey {
        pub sealed_key: Vec<u8>,
        pub certificate: String,
    }
}

impl Db {
    pub async fn fact(&mut self, name: &str) -> Result<Option<String>> {
        self.first("SELECT value FROM installation WHERE name = $1", bind![name]).await
    }

    pub async fn set_fact(&mut self, name: &str, value: &str) -> Result<()> {
        let sql = "INSERT INTO installation (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2";
        self.execute(sql, bind![name, value]).await
    }

    pub async fn forget_fact(&mut self, name: &str) -> Result<()> {
        self.execute("DELETE FROM installation WHERE name = $1", bind![name]).await
    }

    pub async fn hub_key(&mut self, purpose: &str) -> Result<Option<HubKey>> {
        self.first("SELECT sealed_key, certificate FROM hub_keys WHERE purpose = $1 ORDER BY id", bind![purpose]).await
    }

    pub async fn add_hub_key(&mut self, purpose: &str, key: &HubKey, now: Time) -> Result<()> {
        let sql = "INSERT INTO hub_keys (purpose, sealed_key, certificate, created_at) VALUES ($1, $2, $3, $4)";
        self.execute(sql, bind![purpose, key.sealed_key, key.certificate, now]).await
    }
}
