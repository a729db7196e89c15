# shellcheck shell=bash
# `./check examples [NAME [FLAG...]]`: programs that we did not write, through `cbc-lab compare`. Run it alone.
install_packages php-cli php-intl php-mbstring php-pgsql php-xml sysbench
build --target cbc-proxy cbc-lab
# Installed, they would start services.
unpack_packages mediawiki mediawiki-classes pgbouncer
export PATH=$PWD/build/packages/usr/sbin:$PATH
work=$PWD/build/examples
mkdir -p "$work"

# shellcheck disable=SC2016  # The variables are the testbed's.
sysbench='sysbench oltp_read_write --db-driver=pgsql --pgsql-host=$PGHOST --pgsql-port=$PGPORT --pgsql-user=$PGUSER \
  --pgsql-password=$PGPASSWORD --pgsql-db=$PGDATABASE --table-size=10000'
# shellcheck disable=SC2016
dump='pg_dump --file="$DUMP"'

compare_pgbench() {
  DUMP=$work/pgbench.sql pg_virtualenv -t sh -c "pgbench --initialize --quiet --scale=10 && $dump"
  build/bin/cbc-lab compare --schema "$work/pgbench.sql" --pgbench tpcb-like "$@"
}

compare_sysbench() {
  DUMP=$work/sysbench.sql pg_virtualenv -t sh -c "$sysbench prepare && $dump"
  build/bin/cbc-lab compare --schema "$work/sysbench.sql" --command "$sysbench --threads=8 --time=0 run" "$@"
}

compare_mediawiki() {
  local -x WIKI=$PWD/build/packages/usr/share/mediawiki
  pg_virtualenv -t examples/mediawiki/make-dump.sh "$WIKI" "$work/wiki.dump"
  # shellcheck disable=SC2016
  MW_CONFIG_FILE=$PWD/examples/mediawiki/LocalSettings.php PHP_CLI_SERVER_WORKERS=16 build/bin/cbc-lab compare \
    --schema "$work/wiki.dump" --graph examples/mediawiki/graph.toml --pgbouncer --rtt 20ms --browsers 8 \
    --warmup 15s --duration 20s --site-command 'php -d opcache.enable_cli=1 -S $HOST:$PORT -t "$WIKI"' "$@"
}

names=(pgbench sysbench mediawiki)
if (($#)); then
  [[ " ${names[*]} " == *" $1 "* ]] || fail "there is no example '$1'; choose from: ${names[*]}"
  names=("$1")
fi
for name in "${names[@]}"; do
  rm -rf "${work:?}/$name"
  "compare_$name" --out "$work/$name" "${@:2}"
  /usr/bin/python3 examples/judge.py "$work/$name/compare/summary.csv" "$name"
done
