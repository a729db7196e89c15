# shellcheck shell=bash
# `./check versions [MAJOR...]`: the proxy's tests on each major version of PostgreSQL that it supports.
(($#)) || set -- "${POSTGRESQL_MAJORS[@]}"
for major in "$@"; do
  [[ " ${POSTGRESQL_MAJORS[*]} " == *" $major "* ]] ||
    fail "'$major' is not a supported major version of PostgreSQL; choose from: ${POSTGRESQL_MAJORS[*]}"
done
require_micromamba
build
unpack_packages "${UNPACKED_TEST_PACKAGES[@]}"

# The account postgres, which runs the servers for root, may be unable to enter the checkout.
servers=$(mktemp --directory)
trap 'rm -rf "$servers"' EXIT
chmod 755 "$servers"

failed=()
for major in "$@"; do
  echo "PostgreSQL $major"
  install_postgresql_into "$servers/$major" "$major"
  PGBIN=$servers/$major/bin in_parallel cbc-core || failed+=("$major")
  rm -rf "${servers:?}/$major"
done
((${#failed[@]} == 0)) || fail "tests failed on PostgreSQL ${failed[*]}; see above"
