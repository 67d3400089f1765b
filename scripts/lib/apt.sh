# shellcheck shell=bash
# Installing Debian packages.

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

is_installed() {
  [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Installs those of the named packages that are missing.
apt_install() {
  if ! has apt-get; then
    say "There is no apt here. Unless you have them, install your system's equivalents of: $*"
    return
  fi

  local name missing=() absent_services=()
  for name in "$@"; do is_installed "$name" || missing+=("$name"); done
  ((${#missing[@]})) || return 0
  for name in apache2 nginx postgresql shibd; do [[ -e /etc/init.d/$name ]] || absent_services+=("$name"); done

  say "Installing ${missing[*]}"
  # One unreachable source must not stop an install that the others can serve.
  as_root apt-get update -qq || say "Some package lists are out of date"
  local status=0
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends --no-remove "${missing[@]}" || status=$?

  # Debian starts what it installs, but the tests run servers of their own.
  for name in "${absent_services[@]}"; do
    if [[ -e /etc/init.d/$name ]]; then
      as_root service "$name" stop || say "$name could not be stopped"
      as_root update-rc.d "$name" disable
    fi
  done
  return "$status"
}
