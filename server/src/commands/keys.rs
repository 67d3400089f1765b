use std::path::PathBuf;

use gramhub_model::{KeyPurpose, KeyView, Result, Word};

use super::{open, print, read};
use crate::settings::Settings;

const PEM_BYTES: usize = 64 << 10;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print each key with its state and its fingerprint
    List,
    /// Make the next key. It is published now, and used after the overlap
    Roll {
        /// signing, encryption or tokens
        #[arg(value_parser = purpose)]
        purpose: KeyPurpose,
        #[arg(long, value_name = "DAYS", default_value_t = 14)]
        after_days: u16,
    },
    /// Add an existing RSA key, such as that of a proxy whose place the hub takes
    Import {
        /// signing, encryption or tokens
        #[arg(value_parser = purpose)]
        purpose: KeyPurpose,
        #[arg(long, value_name = "PEM")]
        key: PathBuf,
        #[arg(long, value_name = "PEM")]
        cert: PathBuf,
        #[arg(long, value_name = "DAYS", default_value_t = 0)]
        after_days: u16,
    },
    /// Stop publishing and accepting a key that is not in use
    Retire {
        /// signing, encryption or tokens
        #[arg(value_parser = purpose)]
        purpose: KeyPurpose,
        /// Its first eight characters are enough
        fingerprint: String,
    },
}

fn purpose(word: &str) -> Result<KeyPurpose, &'static str> {
    KeyPurpose::from_word(word).ok_or("give signing, encryption or tokens")
}

pub async fn run(settings: &Settings, command: Command) -> Result<()> {
    let service = open(settings).await?;
    let (console, zone) = (&service.console(), service.config().zone);
    match command {
        Command::List => {}
        Command::Roll { purpose, after_days } => service.add_hub_key(console, purpose, None, after_days).await?,
        Command::Import { purpose, key, cert, after_days } => {
            service
                .add_hub_key(console, purpose, Some((&read(&key, PEM_BYTES)?, &read(&cert, PEM_BYTES)?)), after_days)
                .await?;
        }
        Command::Retire { purpose, fingerprint } => service.retire_hub_key(console, purpose, &fingerprint).await?,
    }
    let line = |KeyView { purpose, state, fingerprint, active_from, expires_at }| {
        let (from, until) =
            (zone.date(active_from), expires_at.map(|end| format!("  until {}", zone.date(end))).unwrap_or_default());
        format!("{:<10}  {:<7}  {fingerprint}  from {from}{until}\n", purpose.word(), state.word())
    };
    let keys = service.hub_keys(console).await?;
    service.close().await;
    print(&keys.into_iter().map(line).collect::<String>())
}
