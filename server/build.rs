//! Builds what the browser downloads, and lists it in `$OUT_DIR/assets.rs` for the server to embed.
//!
//! `GRAMHUB_WASM=skip` leaves the wasm out, and the pages work as plain forms. `GRAMHUB_WASM=require` makes a
//! missing wasm toolchain an error instead of a warning.

#[path = "build/asset.rs"]
mod asset;
#[path = "build/bindings.rs"]
mod bindings;
#[path = "build/frontend.rs"]
mod frontend;
#[path = "build/style.rs"]
mod style;
#[path = "build/toolchain.rs"]
mod toolchain;

use std::path::PathBuf;
use std::{env, fs};

use asset::Asset;
use bindings::Hydration;
use toolchain::Toolchain;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const INPUTS: [&str; 6] = ["app", "frontend", "crates/model", "style", "Cargo.lock", "Cargo.toml"];

/// What cargo says about the build that runs this script.
struct Build {
    workspace: PathBuf,
    out: PathBuf,
    release: bool,
}

fn main() {
    if let Err(error) = run() {
        println!("cargo::error={error}");
    }
}

fn run() -> Result<()> {
    let build = Build {
        workspace: PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).parent().ok_or("no workspace folder")?.into(),
        out: env::var("OUT_DIR")?.into(),
        release: env::var("PROFILE")? == "release",
    };
    println!("cargo::rerun-if-env-changed=GRAMHUB_WASM");
    for input in INPUTS {
        println!("cargo::rerun-if-changed=../{input}");
    }

    let style = style::bundle(&build)?;
    let hydration = match wanted_toolchain()? {
        Some(toolchain) => Some(bindings::generate(&build, &frontend::compile(&build, &toolchain)?)?),
        None => None,
    };
    Ok(fs::write(build.out.join("assets.rs"), listing(&style, hydration.as_ref()))?)
}

fn wanted_toolchain() -> Result<Option<Toolchain>> {
    match env::var("GRAMHUB_WASM").unwrap_or_default().as_str() {
        "skip" => Ok(None),
        "require" => Ok(Some(Toolchain::find().ok_or("no wasm toolchain: run scripts/setup")?)),
        "" => Ok(Toolchain::find().or_else(|| {
            println!(
                "cargo::warning=No wasm toolchain, so the pages will be plain forms. \
                 Run scripts/setup, then build with GRAMHUB_WASM=require."
            );
            None
        })),
        other => Err(format!("GRAMHUB_WASM is `{other}`, but must be `skip` or `require`").into()),
    }
}

fn listing(style: &Asset, hydration: Option<&Hydration>) -> String {
    let mut files = vec![style.literal()];
    files.extend(hydration.iter().flat_map(|it| [it.js.literal(), it.wasm.literal()]));
    format!(
        "pub const STYLE: &str = {:?};\n\
         pub const HYDRATION: Option<(&str, &str)> = {:?};\n\
         pub static FILES: &[Asset] = &[\n    {},\n];\n",
        style.path(),
        hydration.map(|it| (it.js.path(), it.wasm.path())),
        files.join(",\n    "),
    )
}
