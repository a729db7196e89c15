# shellcheck shell=bash
# `./check fuzz [SECONDS]` runs each fuzzer for that long. Corpora and failing inputs stay in build/fuzz/.
seconds=${1:-600}
[[ $seconds =~ ^[1-9][0-9]{0,6}$ ]] || fail "'$seconds' is not a number of seconds; try: ./check fuzz 30"
install_packages "${BUILD_PACKAGES[@]}" clang-14 libclang-rt-14-dev llvm-14
cmake --preset fuzz --log-level=WARNING
cmake --build --preset fuzz --parallel "$(nproc)"

# A seeds file has one input a line, with printf's escapes.
write_seeds() {
  local seed count=0
  while IFS= read -r seed; do
    count=$((count + 1))
    printf %b "$seed" >"$2/seed-$count"
  done <"$1"
}

fuzz() {
  local folder=build/fuzz/runs/$1
  mkdir -p "$folder/corpus"
  write_seeds "cbc-core/fuzz/seeds/$1.txt" "$folder/corpus"
  # Leaks are still sought at the end; seeking them after each input that fills a cache would be slow.
  if "build/fuzz/bin/fuzz-$1" -max_total_time="$seconds" -max_len=4096 -timeout=30 -detect_leaks=0 \
    -dict="cbc-core/fuzz/dictionaries/$1.dict" -artifact_prefix="$folder/" "$folder/corpus" \
    >"$folder/log" 2>&1; then
    echo "$1: $(grep DONE "$folder/log")"
  else
    tail -n 80 "$folder/log"
    echo "$1 found a fault; repeat it with build/fuzz/bin/fuzz-$1 and the file named above"
    return 1
  fi
}

# One fuzzer for each core.
export -f fuzz write_seeds
# shellcheck disable=SC2016  # The inner shell expands it.
basename -s .txt cbc-core/fuzz/seeds/*.txt |
  seconds=$seconds xargs --max-procs="$(nproc)" --max-args=1 bash -c 'fuzz "$0"' || fail "a fuzzer found a fault"
