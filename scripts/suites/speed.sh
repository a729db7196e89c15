# shellcheck shell=bash
# A benchmark of hits against PostgreSQL itself. Run it while nothing else is busy.
build --target cbc-proxy
PYTHONPATH=. /usr/bin/python3 cbc-core/tests/hit_speed.py
