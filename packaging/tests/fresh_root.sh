# shellcheck shell=bash
# package|clone: what a new user does, inside the root file system of `./check fresh`. /mnt has its input.
set -euo pipefail
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root DEBIAN_FRONTEND=noninteractive
# As on an ordinary Debian.
echo 'APT::Install-Recommends "true";' >/etc/apt/apt.conf.d/99zz-recommends

has_figure_4() {
  local results
  results=$(echo "$1"/results/*/globecbc-fig4)
  test -s "$results/figures/fig4.svg"
  test -s "$results/report.html"
  # Each architecture has a run with requests and without errors.
  diff <(printf '%s\n' content-aware content-blind edge-computing full-replication) \
    <(awk -F, 'NR > 1 && $7 > 0 && $8 == 0 { print $2 }' "$results/summary.csv" | sort -u)
}

if [[ $1 == package ]]; then
  apt-get install --yes /mnt/globecbc.deb >/dev/null
  useradd --create-home reader
  runuser --login reader --command \
    'cbc-lab run globecbc-fig4 --scale smoke && cbc-lab package a.deb && cbc-lab package b.deb && cmp a.deb b.deb'
  has_figure_4 /home/reader
  # What an installed cbc-lab gives the hosts is the package again.
  diff <(dpkg-deb --fsys-tarfile /mnt/globecbc.deb | tar --list | sort) \
    <(dpkg-deb --fsys-tarfile /home/reader/a.deb | tar --list | sed '/^.\/$/d' | sort)
else
  apt-get install --yes --no-install-recommends git >/dev/null
  git clone --quiet file:///mnt/globecbc.git /root/globecbc
  cd /root/globecbc
  ./reproduce --scale smoke | tail --lines 30
  has_figure_4 .
  test -z "$(git status --porcelain)"
fi
