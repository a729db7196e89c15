"""A loaded database, and the site that serves it."""
import contextlib
import csv
import http.client
import subprocess
from collections import namedtuple
from urllib.parse import urlencode

import psycopg2

from support.tests.servers import BIN, Server, eventually, free_port

Page = namedtuple("Page", "status queries text")
USER = {"nickname": "user7", "password": "password7"}
AUTHOR = {"nickname": "author3", "password": "password3"}


def site_command(dsn, *flags, workload="rubbos"):
    return [str(word) for word in (BIN / "cbc-lab", "site", "--workload", workload, "--db", dsn, *flags)]


def run_site(dsn, *flags, **options):
    return subprocess.run(site_command(dsn, *flags, **options), capture_output=True, text=True, timeout=100)


class Client(http.client.HTTPConnection):
    def __init__(self, port):
        super().__init__("127.0.0.1", port, timeout=20)

    def ask(self, target, form=None):
        self.request("GET" if form is None else "POST", target, None if form is None else urlencode(form))
        return self

    def page(self):
        reply = self.getresponse()
        return Page(reply.status, int(reply.headers["X-Queries"]), reply.read().decode())


class Board:
    def __init__(self, cluster, name, folder, template="template1", workload="rubbos"):
        self.workload = workload
        self.cluster, self.name, self.folder, self.dsn = cluster, name, folder, cluster.dsn(name)
        self.cleanup = contextlib.ExitStack()
        cluster.sql(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")

    def load(self, size="tiny", seed=1):
        result = run_site(self.dsn, "--load", size, "--seed", seed, workload=self.workload)
        assert result.returncode == 0, result.stderr
        return self

    def serve(self, pool=4, threads=2, dsn=None, flags=()):
        self.port = free_port()
        command = site_command(dsn or self.dsn, "--listen", f"127.0.0.1:{self.port}", "--pool", pool,
                               "--threads", threads, *flags, workload=self.workload)
        self.server = self.cleanup.enter_context(Server(command, self.port, self.folder / "site.log"))
        return self

    def client(self):
        return self.cleanup.enter_context(contextlib.closing(Client(self.port)))

    def fetch(self, target, form=None):
        return self.client().ask(target, form).page()

    def queries(self, target, form=None):
        """Holds the site's count to what PostgreSQL logged."""
        log = self.cluster.server.log
        before = log.read_text().count("LOG:  execute ")
        page = self.fetch(target, form)
        assert page.status == 200, page.text
        assert log.read_text().count("LOG:  execute ") - before == page.queries
        return page.queries

    def browse(self, seed=1, duration="2s"):
        """The requests of twenty browsers that never think."""
        out = self.folder / "requests.csv"
        subprocess.run([BIN / "cbc-lab", "browse", f"--workload={self.workload}", "--data=tiny",
                        "--browsers=20", "--think=0s", f"--site=127.0.0.1:{self.port}", "--warmup=0s",
                        f"--duration={duration}", f"--seed={seed}", f"--out={out}"], check=True)
        return list(csv.DictReader(out.read_text().splitlines()))

    def sql(self, statement, parameters=None):
        return self.cluster.sql(statement, parameters, database=self.name)

    def value(self, statement, parameters=None):
        return self.sql(statement, parameters)[0][0]

    @contextlib.contextmanager
    def locked(self, table, mode="ACCESS EXCLUSIVE"):
        with contextlib.closing(psycopg2.connect(self.dsn)) as connection:
            connection.cursor().execute(f"LOCK {table} IN {mode} MODE")
            yield

    def await_blocked(self, count):
        eventually(lambda: self.value("SELECT count(*) FROM pg_locks WHERE NOT granted") == count,
                   f"{count} statements wait for a lock")

    def end_connections(self):
        self.sql("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
                 "WHERE application_name = 'cbc-site'")
