//! Compiles the frontend crate to wasm, with a second cargo.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, io};

use crate::toolchain::{TARGET, Toolchain};
use crate::{Build, Result};

/// Prefixes of the variables that describe the outer build. The jobserver and the registry settings do carry over.
const OUTER_VARIABLES: [&str; 10] = [
    "CARGO_BUILD_",
    "CARGO_CFG_",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_FEATURE_",
    "CARGO_PRIMARY_PACKAGE",
    "CARGO_TARGET_",
    "CLIPPY_",
    "RUSTC_WORKSPACE_WRAPPER",
    "RUSTC_WRAPPER",
    "RUSTFLAGS",
];

pub fn compile(build: &Build, toolchain: &Toolchain) -> Result<Vec<u8>> {
    let profile = if build.release { "wasm-release" } else { "wasm-dev" };
    let target_dir = target_dir(build)?;

    let mut cargo = Command::new(&toolchain.cargo);
    for (name, _) in env::vars_os() {
        if OUTER_VARIABLES.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            cargo.env_remove(name);
        }
    }
    if let Some(linker) = toolchain.linker {
        cargo.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
    }
    let status = cargo
        .current_dir(&build.workspace)
        .env("RUSTC", &toolchain.rustc)
        .env("CARGO_ENCODED_RUSTFLAGS", rustflags(toolchain).join("\x1f"))
        .args(["build", "--locked", "--package", "gramhub-frontend", "--target", TARGET, "--profile", profile])
        .arg("--target-dir")
        .arg(&target_dir)
        // Our own output is read as instructions to the outer cargo.
        .stdout(io::stderr())
        .status()?;
    if !status.success() {
        return Err("the frontend did not compile for wasm".into());
    }
    Ok(fs::read(target_dir.join(TARGET).join(profile).join("gramhub_frontend.wasm"))?)
}

/// A folder of its own, because the outer cargo holds the lock on `TARGET_DIR/PROFILE`.
fn target_dir(build: &Build) -> Result<PathBuf> {
    let mut above_scripts = build.out.ancestors().skip_while(|folder| !folder.ends_with("build"));
    Ok(above_scripts.nth(2).ok_or("OUT_DIR is not under TARGET_DIR/PROFILE/build")?.join("wasm"))
}

fn rustflags(toolchain: &Toolchain) -> Vec<String> {
    let mut flags = Vec::new();
    // Erased views render other markers, so hydration needs both sides to agree.
    if env::var_os("CARGO_CFG_ERASE_COMPONENTS").is_some() {
        flags.extend(["--cfg".into(), "erase_components".into()]);
    }
    if let Some(sysroot) = &toolchain.sysroot {
        flags.extend(["--sysroot".into(), sysroot.display().to_string()]);
    }
    flags
}
