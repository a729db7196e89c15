# shellcheck shell=bash
# Takes each safeguard out of a copy of the source, and requires a test to see a wrong answer.
install_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "${TEST_PACKAGES[@]}"
copy=build/mutants/source
built=build/mutants/build

# Only files that differ are written, so that little is compiled again.
refresh_copy() {
  local file
  find CMakeLists.txt cmake support cbc-core emulated-browsers testbed packaging -type f ! -name '*.py*' |
    while IFS= read -r file; do
      cmp --silent "$file" "$copy/$file" || install -D -m 644 "$file" "$copy/$file"
    done
}

# test_copy NAME PYTEST_ARGUMENT... Unoptimised, because that compiles soonest.
test_copy() {
  cmake -S "$copy" -B "$built" -G Ninja --log-level=WARNING -DBUILD_TESTING=OFF \
    -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 || fail "the copy cannot be configured"
  cmake --build "$built" --parallel "$(nproc)" --target cbc-proxy || fail "the copy does not compile"
  CBC_BIN=$built/bin /usr/bin/python3 -m pytest --quiet --exitfirst --tb=line "${@:2}" >"build/mutants/$1.log"
}

# mutant NAME FILE TEXT REPLACEMENT [TEST]. A TEST other than the differential one is named by part of its name.
named_tests=()
homes_of_named_tests=(cbc-core/tests/content_aware cbc-core/tests/test_undone_changes.py cbc-core/tests/test_time.py)
mutant() {
  local log=build/mutants/$1.log source tests=(cbc-core/tests/differential) sign=WrongAnswer
  if (($# == 5)); then
    tests=("${homes_of_named_tests[@]}" -k "$5")
    sign='test_[a-z_]*\.py:[0-9]*: \(AssertionError\|assert\)'
    named_tests+=("or $5")
  fi
  source=$(<"$2")
  [[ $source == *"$3"* && $source != *"$3"*"$3"* ]] ||
    fail "the mutant '$1' no longer applies: $2 must hold '$3' exactly once; mend scripts/suites/mutants.sh"
  refresh_copy
  printf '%s\n' "${source/"$3"/"$4"}" >"$copy/$2"
  if test_copy "$1" "${tests[@]}"; then fail "the tests pass with the mutant '$1'"; fi
  grep --max-count=1 "$sign" "$log" || fail "the mutant '$1' failed, but not by a wrong answer; see $log"
  echo "$1: caught"
}

mutant no-fence cbc-core/session/gate.cpp \
  'if (link_->applied.covers(mark)) return Passage::covered;' 'return Passage::covered;'
mutant no-read-fence cbc-core/session/client_state.hpp \
  'return database_.write_policy >= fence &&' 'return fence != WritePolicy::fence_all &&'
mutant no-visibility-wait cbc-core/origin/commit_publisher.cpp \
  '!snapshot.sees_committed(commit.xid)' 'false'
mutant no-fill-guard cbc-core/cache/result_cache.cpp \
  $'if (!is_valid(ticket, tags)) return note_unstored(*ticket.of);\n  const Result result{key, reply, ticket.of, ticket.generation,' \
  $'if (!ticket.subscribed) return;\n  const Result result{key, reply, ticket.of, ticket.of->generation(),'
mutant no-missing-row cbc-core/session/miss.cpp \
  'if (has_row_) ticket' 'ticket'
mutant no-cleaning cbc-core/session/restore.cpp \
  'SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET ALL; ' ''
mutant no-tenant cbc-core/session/execution.cpp \
  'add(custom->second.value);' ''
mutant no-doubt cbc-core/edge/subscription.cpp \
  'database_.results.void_tickets(progress.doubt);' '' nobody_saw
mutant no-expiry cbc-core/session/time_probe.cpp \
  'less_drift(leeway->last)' 'less_drift(horizon.last)' expires_while_it_is_cached
mutant no-replay cbc-core/modes/content-aware/store/table_writer.cpp \
  'for (const auto& change : task_.replays) apply(*change);' '' overtakes_a_fill
mutant no-merge-wait cbc-core/modes/content-aware/store/index_changes.cpp \
  'if (ended_ < fill->ended) return false;' '' overtakes_the_stream
mutant no-filler-guard cbc-core/modes/content-aware/query_sql.cpp \
  'has_columns(instance.region.columns)' 'has_columns(instance.plan->layout->key_columns())' filler_null
mutant no-marking cbc-core/modes/content-aware/store/group_replacement.cpp \
  'mark(to_mark_.back());' '' spares_the_rows
mutant no-collation cbc-core/modes/content-aware/planning/layout.cpp \
  'collation && !orders_by_bytes(*collation)' 'false' no_containment_is_false

# A wrong answer proves nothing if the copy gives one anyway.
refresh_copy
test_copy unchanged cbc-core/tests/differential "${homes_of_named_tests[@]}" -k "promises or lookup ${named_tests[*]}" ||
  fail "the tests fail with no mutation; see build/mutants/unchanged.log"
echo "unchanged: passes"
