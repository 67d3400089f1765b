use std::{path::Path, time::Duration};

use gramhub_model::{Error, Result, error};
use sqlx::{
    PgPool, SqlSafeStr, SqlitePool,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
    postgres::PgPoolOptions,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use crate::db::{Db, Link};

macro_rules! migrations {
    ($($name:literal),+) => {
        &[$((
            $name,
            include_str!(concat!("../../../migrations/sqlite/", $name, ".sql")),
            include_str!(concat!("../../../migrations/postgres/", $name, ".sql")),
        )),+]
    };
}

/// In order: name, SQLite's text, PostgreSQL's text. A released one is never edited.
const MIGRATIONS: &[(&str, &str, &str)] = migrations!["0001_start"];

const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Store(Pools);

#[derive(Clone)]
enum Pools {
    Sqlite { writer: SqlitePool, readers: SqlitePool },
    Postgres(PgPool),
}

impl Store {
    /// Opens or makes the file, and migrates it.
    pub async fn sqlite(file: &Path) -> Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename(file)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(PATIENCE);
        let pool =
            |size| SqlitePoolOptions::new().max_connections(size).acquire_timeout(PATIENCE).test_before_acquire(false);
        let writer = pool(1).connect_with(options.clone()).await.map_err(cannot_open)?;
        migrator(|sqlite, _| sqlite).run(&writer).await.map_err(cannot_migrate)?;
        let readers = pool(4).connect_lazy_with(options.pragma("query_only", "ON"));
        Ok(Self(Pools::Sqlite { writer, readers }))
    }

    pub async fn postgres(url: &str) -> Result<Self> {
        if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err(cannot_open("its URL must begin with postgres://"));
        }
        let options = PgPoolOptions::new().max_connections(16).acquire_timeout(Duration::from_secs(10));
        let pool = options.connect(url).await.map_err(cannot_open)?;
        migrator(|_, postgres| postgres).run(&pool).await.map_err(cannot_migrate)?;
        Ok(Self(Pools::Postgres(pool)))
    }

    pub async fn read(&self) -> Result<Db> {
        let link = match &self.0 {
            Pools::Sqlite { readers, .. } => readers.acquire().await.map(Link::Sqlite),
            Pools::Postgres(pool) => pool.acquire().await.map(Link::Postgres),
        };
        link.map(Db).map_err(Error::internal)
    }

    /// Never call this while holding another [`Db`]: SQLite has one writer, and pools run dry.
    pub async fn write(&self) -> Result<Db> {
        let link = match &self.0 {
            // IMMEDIATE waits for another process's writer at the start, where waiting is still possible.
            Pools::Sqlite { writer, .. } => writer.begin_with("BEGIN IMMEDIATE").await.map(Link::SqliteTransaction),
            Pools::Postgres(pool) => pool.begin().await.map(Link::PostgresTransaction),
        };
        link.map(Db).map_err(Error::internal)
    }

    pub async fn close(&self) {
        match &self.0 {
            Pools::Sqlite { writer, readers } => {
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres(pool) => pool.close().await,
        }
    }
}

fn migrator(choose: fn(&'static str, &'static str) -> &'static str) -> Migrator {
    let migration = |(version, &(name, sqlite, postgres)): (i64, &(&'static str, _, _))| {
        Migration::new(version, name.into(), MigrationType::Simple, choose(sqlite, postgres).into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect())
}

fn cannot_open(cause: impl std::fmt::Display) -> Error {
    error!(Internal, "The database cannot be opened: {cause}", "데이터베이스를 열 수 없습니다: {cause}")
}

fn cannot_migrate(error: MigrateError) -> Error {
    match error {
        MigrateError::VersionMissing(_) => cannot_open("a newer version of Gramhub wrote it"),
        other => cannot_open(other),
    }
}
