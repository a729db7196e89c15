# shellcheck shell=bash
# The unit tests, then the tests that start real servers.
install_packages "${ANSIBLE_PACKAGES[@]}"
build
unpack_packages "${UNPACKED_TEST_PACKAGES[@]}"
ctest --preset release --parallel "$(nproc)"
# Most of these wait more than they compute. The testbed's own go last and two at a time, as they calibrate links.
in_parallel --ignore=testbed/tests
in_parallel --numprocesses 2 testbed/tests --ignore=testbed/tests/test_shipped_experiments.py
