# shellcheck shell=bash
# Process 1 of the user-mode-linux guest that `./check netem` boots. Its argument is the build folder.
build=$1
export PATH=/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/run
cgroups=/sys/fs/cgroup

prepare() {
  mount -t proc proc /proc
  mount -t sysfs sysfs /sys
  mount -t tmpfs tmpfs /run
  mount -t cgroup2 cgroup2 $cgroups
  local module
  for module in sch_netem tun veth; do
    insmod "$(find "/usr/lib/uml/modules/$(uname -r)" -name $module.ko)"
  done
  # For the tunnels between two machines, which the tests lay over loopback.
  ip link set lo up
}

# Runs tests as the only process of a cgroup, or beside others there. None of them may be skipped.
tests_in() {
  local group=$1 filter=$2 before
  echo "== $filter in $group"
  before=$(find $cgroups -type d && cat "$group"/cgroup.subtree_control)
  (echo 0 >"$group/cgroup.procs" && exec "$build/tests/lab_tests" --gtest_brief=1 --gtest_filter="$filter") |
    tee /run/log
  grep --quiet 'PASSED.* [1-9]' /run/log
  if grep --quiet SKIPPED /run/log; then return 1; fi
  diff <(echo "$before") <(find $cgroups -type d && cat "$group"/cgroup.subtree_control)
}

check_everything() {
  set -euo pipefail
  prepare
  ln -s /proc/self/fd /dev/fd
  # This kernel is slow. It adds a millisecond or two to a round trip and cannot carry 50 Mbit/s, so the
  # links are long and thin enough for calibration's tolerances to cover that.
  local calibrate=("$build/bin/cbc-lab" calibrate --backend netem --profile modern --set lan.rtt=500ms)
  "${calibrate[@]}" --set wan.rtt=400ms --set wan.rate=2Mbit/s
  "${calibrate[@]}" --set wan.rtt=100ms --set wan.jitter=10ms --set wan.loss=5%
  tests_in $cgroups '*EachBackend*/netem:InCgroup.*'

  # What systemd gives a delegated scope, and a login shell.
  echo '+cpu +memory' >$cgroups/cgroup.subtree_control
  mkdir $cgroups/scope $cgroups/login
  tests_in $cgroups/scope 'InCgroup.*'
  sleep 300 >/dev/null &
  echo $! >$cgroups/login/cgroup.procs
  tests_in $cgroups/login 'InCgroup.*-*Memory*'
  echo 'netem and cgroup v2: all passed'
}

(check_everything) | cat
# The console is written in the background, and the kernel panics if process 1 ends.
sleep 0.5
echo o >/proc/sysrq-trigger
sleep 10
