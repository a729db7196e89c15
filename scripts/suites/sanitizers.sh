# shellcheck shell=bash
# `./check sanitizers [PRESET...]`: the proxy's tests under ASan with UBSan (asan), then under TSan (tsan).
install_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "${TEST_PACKAGES[@]}"
unpack_packages "${UNPACKED_TEST_PACKAGES[@]}"

# Reports go to files, so that one counts even if a test kills the process or ignores how it ended.
run_sanitized() {
  local folder=$PWD/build/$1 status=0
  local reports=$folder/reports
  rm -rf "$reports"
  mkdir "$reports"
  local options="log_path='$reports/report'"
  local -x ASAN_OPTIONS=$options UBSAN_OPTIONS=$options:print_stacktrace=1 TSAN_OPTIONS=$options
  local -x LSAN_OPTIONS="suppressions='$PWD/scripts/suites/leaks.supp':print_suppressions=0"
  ctest --test-dir "$folder/cbc-core" --no-tests=error --output-on-failure --parallel "$(nproc)" || status=1
  CBC_BIN=$folder/bin in_parallel cbc-core || status=1
  if [[ -n $(ls "$reports") ]]; then
    tail -n +1 "$reports"/*
    fail "the sanitizers of the preset $1 made the reports above"
  fi
  ((status == 0)) || fail "tests failed under the preset $1; see above"
}

(($#)) || set -- asan tsan
for preset in "$@"; do
  [[ $preset == [at]san ]] || fail "there is no sanitizer preset '$preset'; choose from: asan tsan"
  cmake --preset "$preset" -DBUILD_TESTING=ON --log-level=WARNING
  cmake --build --preset "$preset" --parallel "$(nproc)"
  run_sanitized "$preset"
done
