# shellcheck shell=bash
# Building, and finding what was built wherever the target folder is.

export GRAMHUB_WASM=require

# Prints cargo's JSON line for each program that it built.
build_artifacts() {
  cargo build --locked --message-format json-render-diagnostics "$@" | jq --compact-output 'select(.executable)'
}

# The same selection as `cargo test --workspace`: a narrower one changes features, and recompiles the dependencies.
test_artifacts() {
  build_artifacts --workspace --bins --tests
}

gramhub_binary() {
  jq --slurp --exit-status --raw-output '.[] | select(.target.name == "gramhub" and (.profile.test | not)) | .executable'
}

# Prints the folder and the program, with a tab between, of each test of the crates that talk to the database.
database_tests() {
  jq --slurp --exit-status --raw-output '.[]
    | select(.profile.test and (.manifest_path | test("/crates/(store|service)/Cargo.toml$")))
    | "\(.manifest_path | rtrimstr("/Cargo.toml"))\t\(.executable)"'
}
