//! Finds a compiler for wasm: the one in use, or else Debian's with the standard library that `scripts/setup` built.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const TARGET: &str = "wasm32-unknown-unknown";

pub struct Toolchain {
    pub cargo: PathBuf,
    pub rustc: PathBuf,
    pub sysroot: Option<PathBuf>,
    pub linker: Option<&'static str>,
}

impl Toolchain {
    pub fn find() -> Option<Self> {
        Self::installed().or_else(Self::debian)
    }

    fn installed() -> Option<Self> {
        let (cargo, rustc) = (env::var_os("CARGO")?.into(), PathBuf::from(env::var_os("RUSTC")?));
        let libraries = ask(&rustc, &["--print", "target-libdir", "--target", TARGET])?;
        Path::new(&libraries).is_dir().then_some(Self { cargo, rustc, sysroot: None, linker: None })
    }

    /// `scripts/lib/wasm.sh` names the sysroot by the same rule.
    fn debian() -> Option<Self> {
        let rustc = PathBuf::from("/usr/bin/rustc");
        let version = ask(&rustc, &["-V"])?;
        let words = version.split(|c: char| !c.is_ascii_alphanumeric() && c != '.').filter(|word| !word.is_empty());
        let sysroot = cache()?.join(format!("sysroot-{}", words.collect::<Vec<_>>().join("-")));
        sysroot.is_dir().then(|| Self {
            cargo: "/usr/bin/cargo".into(),
            rustc,
            sysroot: Some(sysroot),
            linker: Some("wasm-ld-22"),
        })
    }
}

fn cache() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_CACHE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    Some(chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("gramhub"))
}

fn ask(rustc: &Path, args: &[&str]) -> Option<String> {
    let output = Command::new(rustc).args(args).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into())
}
