# shellcheck shell=bash
# The benchmarks, whose parts the arguments choose. Run it while nothing else is busy.
install_packages wrk libmemcached11
build --target cbc-proxy cbc-lab floor-server
# Installed, they would start services.
unpack_packages pgbouncer pgpool2
PYTHONPATH=.:analysis:cbc-core/tests /usr/bin/python3 -m benchmarks "$@"
