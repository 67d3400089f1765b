//! Home providers.

use gramhub_model::{Protocol, Result, Text, Time, views::Listing};

use crate::{
    Db,
    value::{bind, containing, searchable, stored},
};

stored! {
    pub struct Provider {
        /// The entity ID, or the OIDC issuer.
        pub issuer: String,
        pub protocol: Protocol,
        /// The feed that it came from, unless it was added singly.
        pub feed: Option<String>,
        pub name: Text,
        /// Its literal scopes.
        pub scopes: Vec<String>,
        /// The protocol's own description of it, as JSON.
        pub metadata: String,
        /// The attribute that identifies its people, in place of the usual ones.
        pub identifier: Option<String>,
        pub valid_until: Option<Time>,
    }

    pub struct ProviderName {
        pub issuer: String,
        pub name: Text,
        pub scopes: Vec<String>,
    }
}

const PROVIDER: &str = "issuer, protocol, feed, name, scopes, metadata, identifier, valid_until";
const VALID: &str = "(valid_until IS NULL OR valid_until > $1)";

impl Db {
    pub async fn provider(&mut self, issuer: &str) -> Result<Option<Provider>> {
        self.first(&format!("SELECT {PROVIDER} FROM providers WHERE issuer = $1"), bind![issuer]).await
    }

    pub async fn save_provider(&mut self, provider: &Provider) -> Result<()> {
        let Provider { issuer, protocol, feed, name, scopes, metadata, identifier, valid_until } = provider;
        let sql = format!(
            "INSERT INTO providers ({PROVIDER}, search) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
             ON CONFLICT (issuer) DO UPDATE SET
               protocol = $2, feed = $3, name = $4, scopes = $5, metadata = $6, identifier = $7, valid_until = $8, search = $9"
        );
        let search = searchable(&[&name.en, &name.ko, &scopes.join(" "), issuer]);
        self.execute(&sql, bind![issuer, protocol, feed, name, scopes, metadata, identifier, valid_until, search]).await
    }

    pub async fn delete_provider(&mut self, issuer: &str) -> Result<()> {
        self.execute("DELETE FROM providers WHERE issuer = $1", bind![issuer]).await
    }

    pub async fn issuers_from(&mut self, feed: &str) -> Result<Vec<String>> {
        self.all("SELECT issuer FROM providers WHERE feed = $1", bind![feed]).await
    }

    /// `among` names the issuers to look at. Empty looks at all.
    pub async fn search_providers(
        &mut self,
        search: &str,
        among: &[String],
        now: Time,
    ) -> Result<Listing<ProviderName>> {
        let (mut values, mut marks) = (bind![now, containing(search)], Vec::new());
        for issuer in among {
            values.extend(bind![issuer]);
            marks.push(format!("${}", values.len()));
        }
        let only = if among.is_empty() { String::new() } else { format!("AND issuer IN ({})", marks.join(", ")) };
        let sql = format!(
            "SELECT issuer, name, scopes FROM providers WHERE {VALID} AND search LIKE $2 ESCAPE '!' {only} ORDER BY search"
        );
        self.page(&sql, values, 0).await
    }

    /// Enough to tell none, one and several apart.
    pub async fn first_two_issuers(&mut self, now: Time) -> Result<Vec<String>> {
        self.all(&format!("SELECT issuer FROM providers WHERE {VALID} LIMIT 2"), bind![now]).await
    }

    pub async fn provider_metadata(&mut self, protocol: Protocol, now: Time) -> Result<Vec<String>> {
        let sql = format!("SELECT metadata FROM providers WHERE {VALID} AND protocol = $2 ORDER BY issuer");
        self.all(&sql, bind![now, protocol]).await
    }
}
