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
