//! Home providers.

use gramhub_model::{Protocol, Result, Text, Time, views::Entity};
use unicode_normalization::UnicodeNormalization;

use crate::{
    Db,
    value::{Value, bind, containing, from_columns, searchable, stored},
};

from_columns!(Entity { entity_id, name, scopes, categories, in_feed });

stored! {
    pub struct Provider {
        /// The entity ID, or the OIDC issuer.
        pub issuer: String,
        pub protocol: Protocol,
        /// The feed that it came from, unless it was added singly.
        pub feed: Option<String>,
        pub name: Text,
        /// Discovery lists it only when a tenant names it.
        pub hidden: bool,
        /// Its literal scopes.
        pub scopes: Vec<String>,
        pub categories: Vec<String>,
        /// The protocol's own description of it, as JSON.
        pub metadata: String,
        /// The attribute that identifies its people, in place of the usual ones.
        pub identifier: Option<String>,
        pub valid_until: Option<Time>,
    }
}

const PROVIDER: &str = "issuer, protocol, feed, name, hidden, scopes, categories, metadata, identifier, valid_until";
const VALID: &str = "(valid_until IS NULL OR valid_until > $1)";

/// Without accents, and with Hangul taken apart, so that a syllable matches while it is still being typed.
pub(crate) fn folded(text: &str) -> String {
    text.nfkd().filter(|c| !('\u{300}'..='\u{36f}').contains(c)).collect()
}

/// Demands each word of `search`, in any order.
pub(crate) fn matching_words(search: &str, values: &mut Vec<Value>) -> Result<String> {
    let mut sql = String::new();
    for word in folded(search).split_whitespace().take(5) {
        values.extend(bind![containing(word)]);
        sql += &format!(" AND search LIKE ${} ESCAPE '!'", values.len());
    }
    Ok(sql)
}

impl Db {
    pub async fn provider(&mut self, issuer: &str) -> Result<Option<Provider>> {
        self.remembered("provider", issuer, || format!("SELECT {PROVIDER} FROM providers WHERE issuer = $1")).await
    }

    /// `other_names` are found by a search too. A feed's copy replaces neither a single provider nor another
    /// feed's valid one.
    pub async fn save_provider(&mut self, provider: &Provider, other_names: &str, now: Time) -> Result<()> {
        let Provider { issuer, protocol, feed, name, hidden, scopes, categories, metadata, identifier, valid_until } =
            provider;
        let sql = format!(
            "INSERT INTO providers ({PROVIDER}, search) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
             ON CONFLICT (issuer) DO UPDATE SET protocol = $2, feed = $3, name = $4, hidden = $5, scopes = $6,
             categories = $7, metadata = $8, identifier = $9, valid_until = $10, search = $11
             WHERE $3 IS NULL OR providers.feed = $3 OR (providers.feed IS NOT NULL AND providers.valid_until <= $12)"
        );
        let search = folded(&searchable(&[&name.en, &name.ko, other_names, &scopes.join(" "), issuer]));
        self.reconfigure(
            &sql,
            bind![
                issuer,
                protocol,
                feed,
                name,
                hidden,
                scopes,
                categories,
                metadata,
                identifier,
                valid_until,
                search,
                now
            ],
        )
        .await
        .map(drop)
    }

    /// Only if it is that feed's, or with `None`, a single one.
    pub async fn delete_provider(&mut self, issuer: &str, feed: Option<&str>) -> Result<bool> {
        self.reconfigure(
            "DELETE FROM providers WHERE issuer = $1 AND COALESCE(feed, '') = COALESCE($2, '')",
            bind![issuer, feed],
        )
        .await
    }

    pub async fn issuers_from(&mut self, feed: &str) -> Result<Vec<String>> {
        self.all("SELECT issuer FROM providers WHERE feed = $1", bind![feed]).await
    }

    pub async fn provider_metadata(&mut self, protocol: Protocol, now: Time) -> Result<Vec<String>> {
        let sql = format!("SELECT metadata FROM providers WHERE {VALID} AND protocol = $2 ORDER BY issuer");
        self.all(&sql, bind![now, protocol]).await
    }

    /// Of those that speak for a pattern of scopes. It may give a few others too.
    pub async fn metadata_with_scope_patterns(&mut self) -> Result<Vec<(String, Option<Time>)>> {
        let sql = r#"SELECT metadata, valid_until FROM providers WHERE protocol = 'saml' AND metadata LIKE '%"regexp":true%'"#;
        self.all(sql, bind![]).await
    }

    /// The single providers and the tenants whose own metadata ends before `end`.
    pub async fn metadata_ending(&mut self, now: Time, end: Time) -> Result<Vec<(String, Time)>> {
        let sql = "SELECT issuer, valid_until FROM providers WHERE feed IS NULL AND valid_until BETWEEN $1 AND $2
                   UNION ALL SELECT client, valid_until FROM tenants WHERE approved AND NOT follows_feed AND valid_until BETWEEN $1 AND $2";
        self.all(sql, bind![now, end]).await
    }
}
