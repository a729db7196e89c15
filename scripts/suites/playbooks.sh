# shellcheck shell=bash
# The playbooks and `cbc-lab run --inventory`, over SSH on the four machines of `cbc-lab up --hosts`.
# Arguments go to pytest.
install_packages "${ANSIBLE_PACKAGES[@]}" "${MACHINE_PACKAGES[@]}"
build --target cbc-lab cbc-proxy
((EUID == 0)) || fail "making machines needs root; run: sudo ./check playbooks"
# The machines are made from apt's lists.
apt-get update --quiet
/usr/bin/python3 -m pytest --verbose --exitfirst --durations 0 playbooks/tests/on_machines "$@"
