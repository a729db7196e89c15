#!/bin/bash
# Purges the packages that install.sh listed in SETUP/added, but for those that something else now needs.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive LC_ALL=C
added=$1/added
[[ -f $added ]] || exit 0

if grep --quiet --line-regexp globecbc "$added"; then
  if dpkg-query --show globecbc >/dev/null 2>&1; then
    apt-get purge --yes --option DPkg::Lock::Timeout=300 globecbc
  fi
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

# One that a user has asked for since is no longer automatic. Unlike apt, dpkg keeps a package that another
# needs rather than take that with it, but it remembers the wish.
mapfile -t ours < <(apt-mark showauto | grep --fixed-strings --line-regexp --file "$added")
if ((${#ours[@]})) && ! dpkg --purge "${ours[@]}"; then
  for name in "${ours[@]}"; do
    if [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$name" 2>/dev/null) == installed ]]; then
      echo "$name install"
    fi
  done | dpkg --set-selections
fi
