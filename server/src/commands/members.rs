use std::path::PathBuf;

use gramhub_model::{
    Result,
    views::{Effect, ImportRow},
};
use gramhub_service::gram::ImportMode;
use serde_json::json;

use super::{open, print, read};
use crate::settings::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add members from a CSV or xlsx file, all or nothing
    Import {
        file: PathBuf,
        #[arg(long, value_name = "ID")]
        vo: String,
        /// Only print the rows as understood, one JSON object a line
        #[arg(long)]
        dry_run: bool,
    },
    /// Print the members as CSV that `import` reads back
    Export {
        #[arg(long, value_name = "ID")]
        vo: String,
    },
}

fn understood(ImportRow { eppn, name, mail, group, role, expires, .. }: &ImportRow) -> String {
    format!(
        "{}\n",
        json!({ "eppn": eppn, "name": name, "mail": mail, "group": group, "role": role, "expires": expires })
    )
}

pub async fn run(settings: &Settings, command: Command) -> Result<()> {
    let service = open(settings).await?;
    let output = match command {
        Command::Export { vo } => service.export_members(&service.console(), &vo).await?,
        Command::Import { file, vo, dry_run } => {
            let mode = if dry_run { ImportMode::Preview } else { ImportMode::Commit };
            let rows =
                service.import_members(&service.console(), &vo, read(&file, gramhub_roster::MAX_BYTES)?, mode).await?;
            let changes = rows.iter().filter(|row| row.effect != Effect::Unchanged).count();
            if dry_run {
                rows.iter().map(understood).collect()
            } else {
                format!("Rows: {}. Changes: {changes}.\n", rows.len())
            }
        }
    };
    service.close().await;
    print(&output)
}
