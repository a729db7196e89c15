# shellcheck shell=bash
# Takes each safeguard out of a copy of the source, and requires the differential test to see a wrong answer.
install_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "${TEST_PACKAGES[@]}"
copy=build/mutants/source
built=build/mutants/build

# Only files that differ are written, so that little is compiled again.
refresh_copy() {
  local file
  find CMakeLists.txt cmake support cbc-core emulated-browsers testbed -type f ! -name '*.py*' |
    while IFS= read -r file; do
      cmp --silent "$file" "$copy/$file" || install -D -m 644 "$file" "$copy/$file"
    done
}

# Unoptimised, because that compiles soonest.
test_copy() {
  cmake -S "$copy" -B "$built" -G Ninja --log-level=WARNING -DBUILD_TESTING=OFF \
    -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 || fail "the copy cannot be configured"
  cmake --build "$built" --parallel "$(nproc)" --target cbc-proxy || fail "the copy does not compile"
  CBC_BIN=$built/bin /usr/bin/python3 -m pytest --quiet --exitfirst --tb=line cbc-core/tests/differential \
    >"build/mutants/$1.log"
}

# mutant NAME FILE TEXT REPLACEMENT
mutant() {
  local log=build/mutants/$1.log source
  source=$(<"$2")
  [[ $source == *"$3"* && $source != *"$3"*"$3"* ]] ||
    fail "the mutant '$1' no longer applies: $2 must hold '$3' exactly once; mend scripts/suites/mutants.sh"
  refresh_copy
  printf '%s\n' "${source/"$3"/"$4"}" >"$copy/$2"
  if test_copy "$1"; then fail "the differential test passes with the mutant '$1'"; fi
  grep --max-count=1 WrongAnswer "$log" || fail "the mutant '$1' failed, but not by a wrong answer; see $log"
  echo "$1: caught"
}

mutant no-fence cbc-core/session/gate.cpp \
  'if (!link_ || covers(fence)) return true;' 'return true;'
mutant no-visibility-wait cbc-core/origin/follower.cpp \
  '!snapshot.sees_committed(commit.xid)' 'false'
mutant no-fill-guard cbc-core/cache/result_cache.cpp \
  'if (is_valid(ticket, tags)) shard.store.insert(key, reply, ticket.of, ticket.generation, tags);' \
  'if (ticket.subscribed) shard.store.insert(key, reply, ticket.of, ticket.of->generation(), tags);'

# A wrong answer proves nothing if the copy gives one anyway.
refresh_copy
test_copy unchanged || fail "the differential test fails with no mutation; see build/mutants/unchanged.log"
echo "unchanged: passes"
