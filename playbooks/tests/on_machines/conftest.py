"""Four machines with systemd and sshd, for `./check playbooks`. A file's tests go on from one another."""
import contextlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from playbooks.tests.plays import finish, start_lab

# What a teardown must leave as it was.
STATE = """
dpkg-query --show --showformat='${Package} ${db:Status-Status}\\n' | grep -v not-installed
find /etc /run /usr /var -name '*globecbc*' -o -name 'cbc-*'
grep globecbc /etc/passwd /etc/group
ps -e -o comm= | grep -E 'cbc|postgres' | sort -u
ls /sys/class/net
"""


class Machines:
    origin = "cbc-origin"
    edges = ["cbc-edge1", "cbc-edge2", "cbc-edge3"]
    names = [origin, *edges]

    def __init__(self, folder):
        self.folder, self.keys = folder, folder / "machines"
        self.inventory = self.keys / "inventory.ini"
        self.on_switch = ["nsenter", f"--net={self.keys / 'switch'}"]

    def run(self, host, script, check=True):
        """As root."""
        done = subprocess.run(["ssh", "-F", self.keys / "ssh_config", host, "sudo sh -s"], input=script,
                              text=True, capture_output=True, timeout=600)
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    def state(self):
        return {f"{host}: {line}" for host in self.names for line in self.run(host, STATE).splitlines()}

    def other_inventory(self, name, groups, variables=""):
        path = self.folder / f"{name}.ini"
        path.write_text(f"{groups}[all:vars]{self.inventory.read_text().split('[all:vars]')[1]}{variables}")
        return path

    def plug(self, host, state):
        """Sets the host's port on the switch up or down."""
        subprocess.run([*self.on_switch, "ip", "link", "set", self.port_of(host), state], check=True)

    @contextlib.contextmanager
    def far_away(self, host, one_way_ms):
        command = [*self.on_switch, sys.executable, Path(__file__).with_name("long_wire.py"),
                   self.port_of(host), str(one_way_ms)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as wire:
            assert wire.stdout.readline() == b"ready\n"
            yield

    def port_of(self, host):
        return f"port{10 + self.names.index(host)}"


def own_state():
    return (subprocess.check_output(["ip", "-brief", "link"]), Path("/proc/self/mountinfo").read_text(),
            set(Path("/sys/fs/cgroup").glob("**/cbc-lab-*")),
            set(Path(tempfile.gettempdir()).glob("cbc-lab-*")))


@pytest.fixture(scope="session")
def machines():
    before = own_state()
    made = Machines(Path(tempfile.mkdtemp(prefix="cbc-playbooks-", dir="/tmp")))
    try:
        finish(start_lab(made.folder, "up", "--hosts", "--dir", made.keys))
        yield made
    finally:
        finish(start_lab(made.folder, "down", "--dir", made.keys))
        is_cleared = not made.keys.exists()
        shutil.rmtree(made.folder)
    assert is_cleared and own_state() == before


@pytest.fixture(scope="module")
def untouched(machines):
    """Each machine's state before the file's first play."""
    return machines.state()
