# shellcheck shell=bash
# The wasm toolchain. server/build/toolchain.rs finds it by the same rules.

wasm_target=wasm32-unknown-unknown

has_wasm_target() {
  has rustc && [[ -d $(rustc --print target-libdir --target "$wasm_target") ]]
}

# A standard library fits only the compiler that built it.
debian_sysroot() {
  local version
  version=$(/usr/bin/rustc -V | tr -cs 'A-Za-z0-9.' -)
  echo "${cache:?}/sysroot-${version%-}"
}

has_debian_sysroot() {
  [[ -x /usr/bin/rustc && -d $(debian_sysroot) ]]
}

# Debian ships no wasm standard library for rustc-web, only the source of one.
build_debian_sysroot() (
  say "Building Rust's standard library for wasm, once"
  work=$(mktemp -d "${cache:?}/building.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  cd "$work" || exit
  printf '%s\n' '[package]' 'name = "empty"' 'edition = "2024"' '[lib]' 'path = "lib.rs"' '[workspace]' >Cargo.toml
  touch lib.rs

  env -u CARGO_ENCODED_RUSTFLAGS RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_PROFILE_RELEASE_PANIC=abort \
    RUSTFLAGS='-Cembed-bitcode=yes -Zforce-unstable-if-unmarked' \
    /usr/bin/cargo build --release -Zbuild-std=std,panic_abort --target "$wasm_target" --target-dir target

  lib=sysroot/lib/rustlib/$wasm_target/lib
  mkdir -p "$lib"
  cp "target/$wasm_target/release/deps/"*.{rlib,rmeta} "$lib"
  rm "$lib"/libempty-*
  # Moved last, so that an interrupted build is never taken for a finished one.
  mv -T sysroot "$(debian_sysroot)"
)

# Runs clippy for wasm with the build's folder, profile and flags, so that both share the compiled macros.
wasm_clippy() {
  local flags=$'--cfg\x1ferase_components'
  local args=(clippy --target "$wasm_target" --profile wasm-dev --target-dir "${CARGO_TARGET_DIR:-target}/wasm" "$@")
  if has_wasm_target; then
    CARGO_ENCODED_RUSTFLAGS=$flags cargo "${args[@]}"
  else
    CARGO_ENCODED_RUSTFLAGS=$flags$'\x1f--sysroot\x1f'$(debian_sysroot) CARGO=/usr/bin/cargo RUSTC=/usr/bin/rustc \
      CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld-22 /usr/bin/cargo-clippy "${args[@]}"
  fi
}
