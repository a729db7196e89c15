"""A deployment whose edges check logins and pool backends. `import *` gives its fixtures."""
import concurrent.futures
import contextlib
import shutil
import threading

import psycopg2
import pytest

from deployment import Edge, OriginService, make_cluster
from operating import make_certificate
from support.tests.servers import PG_OWNER, eventually

__all__ = ["alice", "certificates", "cluster", "origin", "secret", "start_edge"]

PASSWORD = "correct-horse-é"
MAX_CONNECTIONS = 30
LET_EDGES_CHECK_LOGINS = "grant select (rolname, rolpassword) on pg_authid to cbc"
# Only the origin can answer it, and it tells backends apart without pinning one.
WHICH_BACKEND = "select inet_client_port()"
HBA = "host all alice 127.0.0.1/32 {}\nhost all all 127.0.0.1/32 trust\n"


def admit_alice_by(cluster, method):
    """Returns when new backends follow the rule."""
    loaded_at = "select pg_conf_load_time()"
    before = cluster.sql(loaded_at)
    (cluster.data / "pg_hba.conf").write_text(HBA.format(method))
    cluster.sql("select pg_reload_conf()")
    eventually(lambda: cluster.sql(loaded_at) != before, "PostgreSQL has reloaded")


def connect(server, user="alice", password=PASSWORD, dbname="app", **options):
    """A connection of libpq in autocommit, which a `with` closes."""
    connection = psycopg2.connect(host="127.0.0.1", port=server.port, dbname=dbname, user=user,
                                  password=password, connect_timeout=30, **options)
    connection.autocommit = True
    return contextlib.closing(connection)


def value(connection, sql):
    cursor = connection.cursor()
    cursor.execute(sql)
    return cursor.fetchone()[0] if cursor.description else None


def visit(server, sql="select 1", **options):
    with connect(server, **options) as connection:
        return value(connection, sql)


def logins(edge, path):
    return edge.metric(f'logins_total{{path="{path}"}}')


def at_once(count, job):
    """Runs job(0), job(1) and so on, each in a thread, and returns their results."""
    start = threading.Barrier(count)

    def run(number):
        start.wait()
        return job(number)

    with concurrent.futures.ThreadPoolExecutor(count) as threads:
        return list(threads.map(run, range(count)))


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    return {name: make_certificate(folder, name) for name in ("database", "edge")}


@pytest.fixture(scope="module")
def cluster(certificates):
    with make_cluster(max_connections=MAX_CONNECTIONS) as cluster:
        for file, name in zip(certificates["database"], ("server.crt", "server.key")):
            shutil.copy(file, cluster.data / name)
            if PG_OWNER:
                shutil.chown(cluster.data / name, **PG_OWNER)
        cluster.sql("alter system set ssl = on")
        cluster.sql(LET_EDGES_CHECK_LOGINS, database="app")
        admit_alice_by(cluster, "scram-sha-256")
        yield cluster


@pytest.fixture(scope="module")
def secret(cluster):
    (cluster.folder / "secret").write_text("a secret of the two ends alone")
    return "--secret-file", cluster.folder / "secret"


@pytest.fixture(scope="module")
def origin(cluster, secret):
    with OriginService(cluster, *secret, "--log-level", "debug") as origin:
        yield origin


@pytest.fixture
def alice(cluster):
    """A fresh role that logs in by SCRAM. All others are trusted."""
    cluster.sql("drop role if exists alice; create role alice login password %s in role app", [PASSWORD])
    yield
    cluster.sql("alter database app connection limit -1; grant connect on database app to public, app")
    if (cluster.data / "pg_hba.conf").read_text() != HBA.format("scram-sha-256"):
        admit_alice_by(cluster, "scram-sha-256")


@pytest.fixture
def start_edge(cluster, origin, secret, truth):
    with contextlib.ExitStack() as edges:

        def start(*flags, upstream=cluster, origin=origin):
            # A busy machine must not turn a hit into a miss by delaying a fence or a lease.
            defaults = {"--fence-wait": "5s", "--lease": "30s", "--threads": "2"}
            rest = [word for pair in defaults.items() if pair[0] not in flags for word in pair]
            edge = edges.enter_context(Edge(upstream, origin, *secret, *rest, *flags))
            edge.await_caching()
            return edge

        yield start
