# shellcheck shell=bash
# Where things are, and how a script reports. Sourcing this moves to the repository's root.

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit

cache=${XDG_CACHE_HOME:-$HOME/.cache}/gramhub
export GRAMHUB_VENV=$cache/venv

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

has() { command -v "$1" >/dev/null; }
