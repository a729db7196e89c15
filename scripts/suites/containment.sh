# shellcheck shell=bash
# `./check containment [TRIALS [SEED]]`: a benchmark of both checkers, for which nothing else may be busy, and
# then the search for a false containment at length.
trials=${1:-2000}
[[ $trials =~ ^[1-9][0-9]*$ ]] || fail "'$trials' is not a number of trials; try: ./check containment 2000"
build --target cbc-proxy containment-benchmark

build/tests/containment-benchmark --benchmark_format=json --benchmark_min_time=0.2 --benchmark_repetitions=7 \
  --benchmark_enable_random_interleaving=true | /usr/bin/python3 cbc-core/tests/containment_speed.py
CBC_TRIALS=$trials CBC_SEED=${2:-2006} /usr/bin/python3 -m pytest --quiet --tb=short -rP --numprocesses 2 \
  cbc-core/tests/content_aware/test_containment.py
