//! Lets one suite run on both databases.

use std::sync::atomic::{AtomicU32, Ordering};

use gramhub_model::{Error, Result};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

/// The URL of a new, empty database on the server that `GRAMHUB_TEST_DATABASE` names; `None` means SQLite.
pub async fn new_database() -> Result<Option<String>> {
    static MADE: AtomicU32 = AtomicU32::new(0);
    let Ok(server) = std::env::var("GRAMHUB_TEST_DATABASE") else { return Ok(None) };
    let name = format!("test_{}_{}", std::process::id(), MADE.fetch_add(1, Ordering::Relaxed));
    let mut connection = PgConnection::connect(&server).await.map_err(Error::internal)?;
    let create = AssertSqlSafe(format!("CREATE DATABASE {name}"));
    sqlx::query(create).execute(&mut connection).await.map_err(Error::internal)?;
    Ok(server.rsplit_once('/').map(|(host, _)| format!("{host}/{name}")))
}

impl crate::Db {
    /// Every row outside the tables in `except`, as sorted text: equal dumps mean that nothing was changed.
    pub async fn dump(&mut self, except: &[&str]) -> Result<Vec<String>> {
        let (tables, mut lines) = (self.table_names().await?, Vec::new());
        for table in tables.iter().filter(|table| !except.contains(&table.as_str())) {
            let rows = self.rows(&format!("SELECT * FROM {table}"), Vec::new()).await?;
            lines.extend(rows.iter().map(|row| format!("{table} {:?}", row.0.as_slice())));
        }
        lines.retain(|line| !line.contains("Some(\"generation\")"));
        lines.sort();
        Ok(lines)
    }

    /// Leaves the mark of a migration that this version does not have.
    pub async fn migrate_as_a_newer_version(&mut self) -> Result<()> {
        let sql = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
                   SELECT 9999, 'newer', success, checksum, 0 FROM _sqlx_migrations WHERE version = 1";
        self.execute(sql, Vec::new()).await
    }
}
