use std::path::PathBuf;

use gramhub_model::{Result, Time};
use gramhub_saml::{Counts, limits::METADATA_BYTES};
use gramhub_service::{Clock, hub::read_metadata};
use serde_json::json;

use super::{print, read};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Load metadata as the server would, and print what it holds
    Check {
        file: PathBuf,
        /// Demand this signer
        #[arg(long, value_name = "PEM")]
        cert: Option<PathBuf>,
        /// Set the clock, in RFC 3339
        #[arg(long, value_name = "TIME")]
        at: Option<gramhub_saml::Time>,
    },
}

pub async fn run(Command::Check { file, cert, at }: Command) -> Result<()> {
    let signer = cert.map(|path| read(&path, METADATA_BYTES)).transpose()?;
    let feed =
        read_metadata(read(&file, METADATA_BYTES)?, signer, at.map_or_else(|| Clock::System.now(), Time::from)).await?;
    let Counts { entities, idps, sps } = feed.counts;
    print(&format!("{}\n", json!({ "entities": entities, "idps": idps, "sps": sps, "skipped": feed.skipped })))
}
