#!/bin/bash
# Purges the packages that install.sh listed in SETUP/added, but for those that something else now needs.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive LC_ALL=C
added=$1/added
[[ -f $added ]] || exit 0
apt=(apt-get --yes --option DPkg::Lock::Timeout=300)

if grep --quiet --line-regexp globecbc "$added"; then
  if dpkg-query --show globecbc >/dev/null 2>&1; then "${apt[@]}" purge globecbc; fi
  for account in globecbc globecbc-lab; do
    if id "$account" >/dev/null 2>&1; then userdel "$account"; fi
  done
fi

# Purging PostgreSQL would drop the clusters that someone has made with it since.
if command -v pg_lsclusters >/dev/null && [[ $(pg_lsclusters --no-header) ]]; then
  for name in postgresql-15 postgresql-common; do
    if grep --quiet --line-regexp $name "$added"; then apt-mark manual $name; fi
  done
fi

mapfile -t unneeded < <(
  "${apt[@]}" --simulate --option APT::AutoRemove::SuggestsImportant=false \
    --option APT::AutoRemove::RecommendsImportant=false autoremove |
    awk '$1 == "Remv" { print $2 }' | grep --fixed-strings --line-regexp --file "$added"
)
# Unlike apt, dpkg leaves a package alone rather than take others with it.
if ((${#unneeded[@]})); then dpkg --purge "${unneeded[@]}" || true; fi
