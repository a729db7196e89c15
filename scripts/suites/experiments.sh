# shellcheck shell=bash
# The papers' experiments at the smoke scale. Run it alone.
build --target cbc-proxy cbc-lab
/usr/bin/python3 -m pytest --quiet testbed/tests/test_shipped_experiments.py "$@"
