# shellcheck shell=bash
# `./check differential [OPERATIONS [SEED]]`: the differential test at length, its rules and modes side by side.
operations=${1:-1000000}
[[ $operations =~ ^[1-9][0-9]*$ ]] ||
  fail "'$operations' is not a number of operations; try: ./check differential 100000"
build --target cbc-proxy

printf '%s\n' coarse fine row content-aware |
  CBC_OPERATIONS=$operations CBC_SEED=${2:-2006} xargs --max-procs=0 -I RULE \
    /usr/bin/python3 -m pytest --quiet --tb=short -rP cbc-core/tests/differential -k RULE ||
  fail "the differential test did not pass; see above"
