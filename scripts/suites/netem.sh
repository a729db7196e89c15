# shellcheck shell=bash
# The netem back end and cgroup v2, on a kernel that has both: Debian's user-mode-linux. It runs as an
# ordinary process, sees this machine's files read-only, and has no network device that leads outside.
install_packages user-mode-linux kmod mount
build --target cbc-lab lab_tests

guest=$(mktemp --directory /tmp/cbc-netem-XXXXXX)
trap 'rm -rf "$guest"' EXIT
# The kernel's command line cannot carry a path with spaces, so the checkout's goes in a script.
printf '#!/bin/bash\nexec bash %q %q\n' "$PWD/testbed/tests/netem_guest.sh" "$PWD/build" >"$guest/init"
chmod +x "$guest/init"

# The guest is outside this script's process group, so the parent-death signal passes a Ctrl-C on.
setpriv --pdeathsig TERM timeout --kill-after 5 300 linux.uml mem=512M uml_dir="$guest" quiet \
  root=/dev/root rootfstype=hostfs ro init="$guest/init" con=null con0=null,fd:1 </dev/null 2>&1 |
  sed --unbuffered 's/\r//' | tee "$guest/log" || true
grep --quiet --line-regexp 'netem and cgroup v2: all passed' "$guest/log" ||
  fail "the checks under user-mode-linux did not pass; see above"
