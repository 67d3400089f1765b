use std::{path::Path, time::Duration};

use gramhub_model::{Error, Result, Text};
use gramhub_saml::limits::METADATA_BYTES;
use gramhub_service::apply::{Declaration, Fetched, Files, Reference};

use super::{open, print, read};
use crate::{invalid, settings::Settings};

const FILE_BYTES: usize = 64 << 20;

async fn download(url: &str) -> Result<Vec<u8>> {
    let fault = |cause: reqwest::Error| {
        let root = std::iter::successors(Some(&cause as &dyn std::error::Error), |it| it.source()).last();
        invalid(format!("cannot fetch {url}: {}", root.map(ToString::to_string).unwrap_or_default()))
    };
    let client = reqwest::Client::builder().connect_timeout(Duration::from_secs(15)).timeout(Duration::from_secs(600));
    let client = client.https_only(url.starts_with("https:")).build().map_err(fault)?;
    let mut response = client.get(url).send().await.and_then(reqwest::Response::error_for_status).map_err(fault)?;
    let mut content = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(fault)? {
        content.extend(chunk);
        if content.len() > METADATA_BYTES {
            return Err(invalid(format!("{url} is larger than {METADATA_BYTES} bytes")));
        }
    }
    Ok(content)
}

async fn fetch(folder: &Path, Reference { location, may_be_url, .. }: &Reference<'_>) -> Result<Fetched> {
    if *may_be_url && (location.starts_with("https://") || location.starts_with("http://")) {
        return Ok(Fetched { origin: (*location).to_owned(), content: download(location).await? });
    }
    let path = folder.join(location);
    let content = read(&path, METADATA_BYTES)?;
    Ok(Fetched { origin: path.canonicalize().unwrap_or(path).display().to_string(), content })
}

pub async fn run(settings: &Settings, file: &Path, dry_run: bool) -> Result<()> {
    let in_file = |error: Error| Error { message: Text::same(&format!("{}: {error}", file.display())), ..error };
    let declaration = Declaration::parse(&read(file, FILE_BYTES)?).map_err(in_file)?;
    let mut files = Files::new();
    for reference in declaration.references() {
        let fetched = fetch(file.parent().unwrap_or(file), &reference).await;
        files.insert(reference.location.to_owned(), fetched.map_err(|error| in_file(error.on_line(reference.line)))?);
    }
    let service = open(settings).await?;
    let applied = service.apply(&service.console(), &declaration, &files, dry_run).await.map_err(in_file)?;
    service.close().await;
    for entity in applied.skipped {
        eprintln!("skipped {entity}");
    }
    let summary = match (applied.changes.len(), dry_run) {
        (0, _) => "Nothing to change.".to_owned(),
        (count, true) => format!("Changes that would be made: {count}. This was a dry run."),
        (count, false) => format!("Changes made: {count}."),
    };
    print(&applied.changes.into_iter().chain([summary]).map(|line| line + "\n").collect::<String>())
}
