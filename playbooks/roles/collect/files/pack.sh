#!/bin/bash
# OUTBOX STATE: packs the units' journal, the cache's own files, and what the testbed's last plan wrote.
set -euo pipefail
outbox=$1 state=$2
if [[ ! -d $outbox ]]; then
  echo "Nothing of GlobeCBC is on this host. Run site.yml first." >&2
  exit 1
fi
umask 022
cd "$outbox"
since=0
parts=(journal.log)
if [[ -f $state/record/host ]]; then
  since=$(stat --format %Y "$state/record/host")
  parts+=(--directory "$state" run record)
fi
if [[ -d /var/log/globecbc ]]; then parts+=(--directory /var/log globecbc); fi
journalctl --unit 'globecbc*' --since "@$since" --lines 100000 --output short-iso --no-pager >journal.log || true
# Status 1 means that a file grew meanwhile.
tar --create --use-compress-program 'gzip --fast' --file collected.tar.gz --exclude run/secret "${parts[@]}" ||
  (($? == 1))
