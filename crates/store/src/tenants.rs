use gramhub_model::{PersonId, Protocol, Result, Slug, TenantSettings, Time, TokenId, views::ConsentGiven};

use crate::{
    Db,
    value::{bind, from_columns, stored},
};

from_columns!(ConsentGiven { tenant, service, given_at });

stored! {
    pub struct Tenant {
        pub id: Slug,
        pub name: String,
        pub approved: bool,
        pub protocol: Protocol,
        /// The entity ID, or the OIDC client ID.
        pub client: String,
        /// The protocol's own description of the service, as JSON.
        pub metadata: String,
        pub valid_until: Option<Time>,
        pub vo: Option<Slug>,
        /// The VO's token that the link rests on. None when the operator made the link.
        pub vo_token: Option<TokenId>,
        pub settings: TenantSettings,
    }
}

const TENANT: &str = "id, name, approved, protocol, client, metadata, valid_until, vo_id, vo_token_id, settings";

impl Db {
    pub async fn tenant(&mut self, id: &Slug) -> Result<Option<Tenant>> {
        self.first(&format!("SELECT {TENANT} FROM tenants WHERE id = $1"), bind![id]).await
    }

    pub async fn tenant_by_client(&mut self, protocol: Protocol, client: &str) -> Result<Option<Tenant>> {
        self.first(
            &format!("SELECT {TENANT} FROM tenants WHERE protocol = $1 AND client = $2"),
            bind![protocol, client],
        )
        .await
    }

    pub async fn tenants_of_vo(&mut self, vo: &Slug) -> Result<Vec<Tenant>> {
        self.all(&format!("SELECT {TENANT} FROM tenants WHERE vo_id = $1 ORDER BY id"), bind![vo]).await
    }

    pub async fn save_tenant(&mut self, tenant: &Tenant) -> Result<()> {
        let Tenant { id, name, approved, protocol, client, metadata, valid_until, vo, vo_token, settings } = tenant;
        let sql = format!(
            "INSERT INTO tenants ({TENANT}) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
             ON CONFLICT (id) DO UPDATE SET name = $2, approved = $3, protocol = $4, client = $5, metadata = $6,
               valid_until = $7, vo_id = $8, vo_token_id = $9, settings = $10"
        );
        self.execute(&sql, bind![id, name, approved, protocol, client, metadata, valid_until, vo, vo_token, settings])
            .await
    }

    pub async fn consent_digest(&mut self, person: PersonId, tenant: &Slug) -> Result<Option<String>> {
        self.first("SELECT digest FROM consents WHERE person_id = $1 AND tenant_id = $2", bind![person, tenant]).await
    }

    pub async fn save_consent(&mut self, person: PersonId, tenant: &Slug, digest: &str, now: Time) -> Result<()> {
        let sql = "INSERT INTO consents (person_id, tenant_id, digest, given_at) VALUES ($1, $2, $3, $4)
                   ON CONFLICT (person_id, tenant_id) DO UPDATE SET digest = $3, given_at = $4";
        self.execute(sql, bind![person, tenant, digest, now]).await
    }

    pub async fn delete_consent(&mut self, person: PersonId, tenant: &Slug) -> Result<bool> {
        self.changes("DELETE FROM consents WHERE person_id = $1 AND tenant_id = $2", bind![person, tenant]).await
    }

    pub async fn consents(&mut self, person: PersonId) -> Result<Vec<ConsentGiven>> {
        let sql = "SELECT t.id, t.name, c.given_at FROM consents c JOIN tenants t ON t.id = c.tenant_id
                   WHERE c.person_id = $1 ORDER BY t.id";
        self.all(sql, bind![person]).await
    }
}
