"""Servers that a test starts on loopback and always ends: our programs and a private PostgreSQL."""
import collections
import ctypes
import os
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg2

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("CBC_BIN", ROOT / "build" / "bin")).resolve()
PG_BIN = Path(
    os.environ.get("PGBIN")
    or max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda folder: float(folder.parent.name))
).resolve()
assert (PG_BIN / "initdb").exists(), f"{PG_BIN} has no initdb; set PGBIN to PostgreSQL's folder of programs"
# PostgreSQL refuses to run as root.
PG_OWNER = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
PR_SET_PDEATHSIG = 1
LIBC = ctypes.CDLL(None)
PORT_CHOICE = random.SystemRandom()
# Enough for every port that is in use at once, and well under the usual limit on descriptors.
PORT_CLAIMS = collections.deque(maxlen=200)


def free_port():
    """Below the ports of outgoing connections, and claimed against other test processes while ours lives."""
    while True:
        port, claim = PORT_CHOICE.randrange(12_000, 32_000), socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0cbc-test-port-{port}")
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            claim.close()
            continue
        PORT_CLAIMS.append(claim)
        return port


def unpacked(path):
    """A file of a package that `./check` unpacks, or else of the installed package."""
    found = [root / path for root in (ROOT / "build" / "packages", Path("/")) if (root / path).exists()]
    assert found, f"{path} is missing; `./check tests` fetches it"
    return found[0]


def peak_memory_of(command, **options):
    """In bytes. A child's own count starts at its parent's size, so GNU time, which is small, starts it."""
    with tempfile.NamedTemporaryFile("r") as report:
        subprocess.run(["/usr/bin/time", "--format=%M", f"--output={report.name}", *command], check=True,
                       **options)
        return int(report.read()) * 1024


def eventually(condition, what, seconds=20):
    """Waits for a true value. The limit only stops a hang; it is no measure of speed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.01)
    return value


class Server:
    """A process that listens on `port`, and dies with the test run even if that is killed."""

    def __init__(self, command, port, log, stop_signal=signal.SIGINT, **options):
        self.command, self.port, self.log = [str(word) for word in command], port, Path(log)
        self.stop_signal, self.options = stop_signal, options
        self.start()

    def start(self):
        with self.log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, cwd="/",
                preexec_fn=lambda: LIBC.prctl(PR_SET_PDEATHSIG, signal.SIGKILL), **self.options)
        eventually(self._listens, f"{self.command[0]} listens")

    def _listens(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self, how=None):
        if self.process.poll() is None:
            # In this order, because LeakSanitizer stops the process as it exits, and must not be undone.
            self.process.send_signal(signal.SIGCONT)
            self.process.send_signal(how or self.stop_signal)
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()


class Cluster:
    """A private PostgreSQL that trusts everyone. `standby_of` makes it a hot standby of another."""

    def __init__(self, standby_of=None, programs=PG_BIN, **settings):
        self.programs = programs
        self.folder = Path(tempfile.mkdtemp(prefix="cbc-test-"))
        self.data, self.port = self.folder / "data", free_port()
        if PG_OWNER:
            shutil.chown(self.folder, **PG_OWNER)
        if standby_of:
            self._run("pg_basebackup", "-R", "-N", "-c", "fast", "-d", standby_of.dsn(), "-D", self.data)
        else:
            self._run("initdb", "-N", "-A", "trust", "-U", "postgres", "-E", "UTF8", "--locale=C.UTF-8",
                      self.data)
        settings = {"wal_level": "logical", "fsync": "off", "listen_addresses": "127.0.0.1", **settings}
        flags = [f"-c{name}={value}" for name, value in settings.items()]
        command = [programs / "postgres", "-D", self.data, "-p", self.port, "-k", self.folder, *flags]
        self.server = Server(command, self.port, self.folder / "log", **PG_OWNER)
        self.await_ready()

    def _run(self, program, *arguments):
        subprocess.run([self.programs / program, *arguments], check=True, stdout=subprocess.DEVNULL, cwd="/",
                       **PG_OWNER)

    def await_ready(self):
        ready = [PG_BIN / "pg_isready", "-q", "-d", self.dsn()]
        eventually(lambda: subprocess.run(ready).returncode == 0, "PostgreSQL is ready")

    def dsn(self, database="postgres", user="postgres"):
        return f"host=127.0.0.1 port={self.port} dbname={database} user={user}"

    def sql(self, statement, parameters=None, database="postgres", user="postgres"):
        connection = psycopg2.connect(self.dsn(database, user))
        try:
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute(statement, parameters)
            return cursor.fetchall() if cursor.description is not None else None
        finally:
            connection.close()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.server.stop()
        shutil.rmtree(self.folder)
