# shellcheck shell=bash
# The unit tests, then the tests that start real servers.
build
unpack_packages "${UNPACKED_TEST_PACKAGES[@]}"
ctest --preset release --parallel "$(nproc)"
/usr/bin/python3 -m pytest --quiet
