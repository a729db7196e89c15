"""A database, its origin service and edges, joined by links that tests control."""
import contextlib
import signal
import urllib.request

from link import Link
from protocol import Client
from support.tests.servers import BIN, Cluster, Server, eventually, free_port

PROXY = BIN / "cbc-proxy"


def make_cluster(**settings):
    """With the database `app`, its owner `app`, a role `guest`, and the least role that can follow it."""
    cluster = Cluster(max_prepared_transactions=4, max_replication_slots=20, max_wal_senders=20, **settings)
    cluster.sql(
        "create role guest login; create role app login in role guest; create role cbc login replication"
    )
    # Before PostgreSQL 15, this schema is the superuser's, and anyone may create in it.
    cluster.sql(
        "alter schema public owner to pg_database_owner; revoke create on schema public from public",
        database="template1",
    )
    cluster.sql("create database app owner app")
    return cluster


def allow_edge_logins(cluster):
    """Returns the flags that the origin service and its edges then need."""
    cluster.sql("grant select (rolname, rolpassword) on pg_authid to cbc", database="app")
    secret = cluster.folder / "secret"
    secret.write_text("a secret of the two ends alone")
    secret.chmod(0o600)
    return "--secret-file", secret


class Program(Server):
    def __exit__(self, *error):
        """A sanitizer's report, or a crash that a test did not ask for, shows in the exit status."""
        assert self.stop() in (0, -signal.SIGKILL), self.log.read_text()


class OriginService(Program):
    def __init__(self, cluster, *flags, database="app", by_unix_socket=False, db_options=""):
        port = free_port()
        db_options += f" host={cluster.folder}" if by_unix_socket else ""
        command = [
            PROXY,
            "origin",
            "--db",
            f"{cluster.dsn(database, 'cbc')} {db_options}",
            "--listen",
            f"127.0.0.1:{port}",
            *flags,
        ]
        super().__init__(command, port, cluster.folder / f"origin-{port}.log")


class Edge(Program):
    """`wan` leads to the database, and `news` to the origin service. Benchmarks go without them."""

    command_for_sql = ("edge", "--listen")

    def __init__(self, cluster, origin, *flags, through_links=True):
        self.wan = Link(cluster.port) if through_links else None
        self.news = Link(origin.port) if through_links and origin else None
        port, self.http_port, self.clients = free_port(), free_port(), []
        command = [
            PROXY,
            *self.command_for_sql,
            f"127.0.0.1:{port}",
            "--upstream",
            f"127.0.0.1:{(self.wan or cluster).port}",
            "--http",
            f"127.0.0.1:{self.http_port}",
            *flags,
        ]
        command += ["--origin", f"127.0.0.1:{(self.news or origin).port}"] if origin else []
        super().__init__(command, port, cluster.folder / f"edge-{port}.log")

    def __exit__(self, *error):
        try:
            super().__exit__(*error)
        finally:
            self.hang_up()
            for link in filter(None, (self.wan, self.news)):
                link.close()

    def connect(self, **options):
        self.clients.append(Client(self.port, **options))
        return self.clients[-1]

    def hang_up(self):
        while self.clients:
            self.clients.pop().close()

    def dsn(self, database="app", user="app"):
        return f"host=127.0.0.1 port={self.port} dbname={database} user={user}"

    def http(self, path, method="GET", **headers):
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.http_port}{path}", method=method, headers=headers
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=30
        ) as response:
            return response.read().decode()

    def metric(self, name):
        lines = (line.split() for line in self.http("/metrics").splitlines())
        return next(int(words[1]) for words in lines if words[0] == "cbc_" + name)

    def await_caching(self):
        eventually(lambda: self.metric("caching"), "the edge serves hits")

    @contextlib.contextmanager
    def no_trip(self):
        before = self.wan.up.bytes
        yield
        assert self.wan.up.bytes == before, "something was sent to the database"

    def is_local(self, client, request, last="Z"):
        if not self.wan:
            before = self.metric("hits_total")
            client.ask(request, last)
            return self.metric("hits_total") > before
        before = self.wan.up.bytes
        client.ask(request, last)
        return self.wan.up.bytes == before

    def warm(self, client, request):
        """Returns the reply once it comes from the cache."""
        eventually(lambda: self.is_local(client, request), f"{request!r} is a hit")
        return client.ask(request)

    def settle(self):
        """Returns when the edge knows of all that has been committed, DDL too."""
        client = Client(self.port)
        client.do("do $$ begin end $$")
        client.close()
        self.await_caching()
