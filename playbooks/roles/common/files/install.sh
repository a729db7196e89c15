#!/bin/bash
# Installs SETUP/globecbc.deb and the named packages. Prints its checksum, then "changed" if any was due.
# Whatever comes with them is listed in SETUP/added, for the teardown.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive LC_ALL=C
setup=$1
shift
package=$setup/globecbc.deb
no_cluster=/etc/postgresql-common/createcluster.d/globecbc.conf

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
}

known_packages() {
  dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' | sed -n '/^not-installed /!s/.* //p' | sort -u
}

# apt's lists may be too old for its mirror, or absent.
apt_install() {
  local command=(apt-get install --yes --no-install-recommends --no-remove --allow-downgrades
    --option DPkg::Lock::Timeout=300 "$@")
  "${command[@]}" >/dev/null 2>&1 || { apt-get update >/dev/null && "${command[@]}" >&2; }
}

finish() {
  if [[ -f $no_cluster ]]; then rm "$no_cluster" && rmdir --ignore-fail-on-non-empty "${no_cluster%/*}"; fi
  comm -13 <(echo "$before") <(known_packages) >>"$setup/added"
}

built_for=$(dpkg-deb --field "$package" Architecture)
if [[ $built_for != "$(dpkg --print-architecture)" ]]; then
  echo "The package is for $built_for and the host is $(dpkg --print-architecture). Build one on such a host," \
    "and name it in cbc_package." >&2
  exit 1
fi

missing=()
for name in "$@"; do is_installed "$name" || missing+=("$name"); done
checksum=$(sha256sum <"$package")
echo "$checksum"
before=$(known_packages)
trap finish EXIT

if ! is_installed globecbc || [[ $checksum != "$(cat "$setup/checksum" 2>/dev/null)" ]]; then
  # Two builds may have one version, and apt would then install the first again from its cache.
  apt_install "$package"
  dpkg --install "$package" >/dev/null
  echo "$checksum" >"$setup/checksum"
  echo changed
fi
if ((${#missing[@]})); then
  # Debian's PostgreSQL would create and start a cluster of its own.
  if [[ " ${missing[*]} " == *" postgresql-15 "* ]]; then
    is_installed postgresql-common || apt_install --mark-auto postgresql-common
    echo "create_main_cluster = false" | install -D -m 644 /dev/stdin "$no_cluster"
  fi
  # Our package recommends or suggests them, which keeps them. One that a user asks for later becomes theirs.
  apt_install --mark-auto "${missing[@]}"
  echo changed
fi
