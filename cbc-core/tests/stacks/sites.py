"""The applications in apps/, and the count of their pages' trips.

Each takes the database's port as its last argument, and answers each of these lines with one line:

    open                 Connects, and keeps the connection for the pages that follow.
    close                Closes all connections, so that the next page makes its own.
    read VISITOR         Renders the read-only page.
    write VISITOR PRICE  Changes one price, and renders the same page.
"""
import contextlib
import os
import select
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from support.tests.servers import ROOT, eventually

APPS = Path(__file__).parent / "apps"
PASSWORD = "correct-horse"
JARS = ":".join(f"/usr/share/java/{name}.jar"
                for name in ("postgresql", "HikariCP", "slf4j-api", "slf4j-nop"))
# Over the half second of idleness after which HikariCP pings a connection.
QUIET_S = 0.6
# So that what an edge sends without waiting for it is still on its way when the page ends.
ONE_WAY_S = 0.03


@dataclass(frozen=True)
class Stack:
    name: str
    command: tuple
    visitors: tuple = ("anonymous",)


DJANGO = Stack("django", (sys.executable, APPS / "django_site.py"), ("anonymous", "ann"))
ROW_SECURITY = [
    Stack(f"row-security-{style}", (sys.executable, APPS / "tenant_site.py", style), ("ann", "bob"))
    for style in ("set_config", "set-local")
]
STACKS = [
    DJANGO,
    Stack("rails", ("ruby", APPS / "rails_site.rb")),
    Stack("pdo", ("php", APPS / "pdo_site.php")),
    Stack("hikaricp", ("java", "-cp", JARS, APPS / "HikariSite.java")),
    Stack("sequelize", ("env", f"NODE_PATH={ROOT}/build/stacks/node_modules", "node",
                        APPS / "sequelize_site.js")),
    *ROW_SECURITY,
]


class Site:
    """A running application that connects to `port`, whence `link` leads to the database."""

    def __init__(self, stack, port, link=None):
        self.link = link
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
        self.process = subprocess.Popen([*stack.command, str(port)], stdin=subprocess.PIPE, bufsize=0,
                                        stdout=subprocess.PIPE, env={**environment, "APP_PASSWORD": PASSWORD})

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with self.process:
            self.process.kill()

    def ask(self, line, seconds=60):
        self.process.stdin.write(line.encode() + b"\n")
        assert select.select([self.process.stdout], [], [], seconds)[0], f"no answer to `{line}`"
        answer = self.process.stdout.readline().decode()
        assert answer, f"the application ended at `{line}`"
        return answer.strip()

    def await_quiet(self):
        def is_quiet():
            before = self.link.up.bytes, self.link.down.bytes
            time.sleep(QUIET_S)
            return before == (self.link.up.bytes, self.link.down.bytes)
        eventually(is_quiet, "the link is quiet")

    @contextlib.contextmanager
    def _far_away(self):
        self.link.up.delay = self.link.down.delay = ONE_WAY_S
        try:
            yield
        finally:
            self.link.up.delay = self.link.down.delay = 0

    def measure(self, line):
        """The page, and the trips that ended before it did."""
        self.await_quiet()
        with self._far_away():
            before = self.link.trips.count
            return self.ask(line), self.link.trips.count - before
