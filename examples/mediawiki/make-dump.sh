#!/usr/bin/env bash
# Installs a wiki of 20 articles in the database that PGHOST and its like name, and dumps it.
# Usage: pg_virtualenv -t make-dump.sh MEDIAWIKI_FOLDER DUMP
set -euo pipefail
wiki=$1 dump=$2 here=$(dirname "$(readlink -f "$0")")
CBC_TMP=$(mktemp --directory)
export CBC_TMP
trap 'rm -rf "$CBC_TMP"' EXIT

php "$wiki/maintenance/install.php" --dbtype postgres --dbserver "$PGHOST" --dbport "$PGPORT" --dbname "$PGDATABASE" \
  --dbuser "$PGUSER" --dbpass "$PGPASSWORD" --confpath "$CBC_TMP" --pass "only for the testbed" Example Admin >/dev/null
for number in {1..20}; do
  echo "This is the article number $number. See [[Article $((number % 20 + 1))]] and [[Article $((number * 7 % 20 + 1))]]." \
    >"$CBC_TMP/Article $number.txt"
done
MW_CONFIG_FILE=$here/LocalSettings.php php "$wiki/maintenance/importTextFiles.php" "$CBC_TMP"/*.txt >/dev/null
pg_dump --format=custom --file="$dump"
