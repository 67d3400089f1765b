//! Joins `style/*.css`, in name order, into one stylesheet.

use std::fs;
use std::io::ErrorKind;

use crate::asset::{self, Asset};
use crate::{Build, Result};

pub fn bundle(build: &Build) -> Result<Asset> {
    let mut files = match fs::read_dir(build.workspace.join("style")) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        entries => entries?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?,
    };
    files.retain(|file| file.extension().is_some_and(|extension| extension == "css"));
    files.sort();
    let sheets = files.iter().map(|file| Ok(fs::read_to_string(file)?)).collect::<Result<Vec<_>>>()?;
    Asset::store(build, asset::STYLE, sheets.join("\n").as_bytes())
}
