//! Turns the compiler's wasm into the module and the script that a browser loads.

use std::{env, fs};

use wasm_bindgen_cli_support::Bindgen;

use crate::asset::{self, Asset};
use crate::{Build, Result};

pub struct Hydration {
    pub js: Asset,
    pub wasm: Asset,
}

/// Reuses the last result while the wasm and this script are the same, as after a change of style.
pub fn generate(build: &Build, compiled: &[u8]) -> Result<Hydration> {
    let stamp = build.out.join("bindings.stamp");
    let input = format!("{} {:?}", asset::hash(compiled), env::current_exe()?.metadata()?.modified()?);
    if let [last_input, js, wasm] = fs::read_to_string(&stamp).unwrap_or_default().lines().collect::<Vec<_>>()[..]
        && last_input == input
    {
        return Ok(Hydration {
            js: Asset { kind: asset::JS, hash: js.into() },
            wasm: Asset { kind: asset::WASM, hash: wasm.into() },
        });
    }

    // Emptied first, so that it never vouches for the files of an interrupted run.
    fs::write(&stamp, "")?;
    let hydration = bind(build, compiled)?;
    fs::write(&stamp, format!("{input}\n{}\n{}\n", hydration.js.hash, hydration.wasm.hash))?;
    Ok(hydration)
}

fn bind(build: &Build, compiled: &[u8]) -> Result<Hydration> {
    let mut output = Bindgen::new()
        .input_bytes("app", compiled.to_vec())
        .web(true)?
        .demangle(false)
        .remove_name_section(true)
        .remove_producers_section(true)
        .omit_default_module_path(true)
        .generate_output()
        .map_err(|error| format!("wasm-bindgen: {}", format!("{error:#}").replace('\n', " ")))?;
    if output.snippets().values().any(|list| !list.is_empty()) || !output.local_modules().is_empty() {
        return Err("the frontend imports JavaScript snippets, which the server does not embed".into());
    }
    Ok(Hydration {
        js: Asset::store(build, asset::JS, output.js().as_bytes())?,
        wasm: Asset::store(build, asset::WASM, &output.wasm_mut().emit_wasm())?,
    })
}
