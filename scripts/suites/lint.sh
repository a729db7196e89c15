# shellcheck shell=bash
# Every linter, on all code. Warnings are errors.
install_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "${TEST_PACKAGES[@]}" "${LINT_PACKAGES[@]}"
cmake --preset release -DBUILD_TESTING=ON --log-level=WARNING

sources() {
  find . \( -path ./build -o -path ./results -o -path ./.git \) -prune -o -type f -name "$1" -print0
}

echo "clang-format"
sources '*.[ch]pp' | xargs -0 clang-format --dry-run --Werror
echo "shellcheck"
sources '*.sh' | xargs -0 shellcheck --external-sources check reproduce .ci/run packaging/debian/*
echo "ansible-lint"
# It refuses to run on a terminal or pipe that is in non-blocking mode.
(cd playbooks && LC_ALL=C.UTF-8 ansible-lint --offline --strict --nocolor </dev/null 2>&1 | cat)
echo "flake8"
/usr/bin/python3 -m flake8
echo "mypy"
/usr/bin/python3 -m mypy --cache-dir build/mypy
echo "clang-tidy"
run-clang-tidy -quiet -j "$(nproc)" -p build -extra-arg=-Wno-unknown-warning-option >build/clang-tidy.log 2>&1 || {
  grep -v 'warnings\? generated' build/clang-tidy.log
  fail "clang-tidy found the faults above"
}
