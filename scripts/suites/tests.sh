# shellcheck shell=bash
# The unit tests, then the tests that start real servers.
build
ctest --preset release --parallel "$(nproc)"
/usr/bin/python3 -m pytest --quiet
