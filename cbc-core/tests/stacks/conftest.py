import contextlib
from pathlib import Path

import pytest

from deployment import Edge, OriginService, make_cluster
from link import Link
from stacks.sites import DJANGO, PASSWORD, Site

HBA = """
host all postgres,cbc 127.0.0.1/32 trust
host all all          127.0.0.1/32 scram-sha-256
"""
ROLES = """
alter role app password %(password)s;
create role web_user;
create role authenticator login noinherit password %(password)s in role web_user
"""
LET_EDGES_CHECK_LOGINS = "grant select (rolname, rolpassword) on pg_authid to cbc"
COLUMNS = ("Read, open", "Read, new", "Write, open", "Write, new")
TABLE = pytest.StashKey()


@pytest.fixture(scope="module")
def cluster():
    # Debian's name for the zone, which Django does not take for UTC.
    with make_cluster(timezone="Etc/UTC") as cluster:
        cluster.sql(ROLES, {"password": PASSWORD})
        cluster.sql(LET_EDGES_CHECK_LOGINS, database="app")
        cluster.sql((Path(__file__).parent / "schema.sql").read_text(), database="app", user="app")
        with Site(DJANGO, cluster.port) as site:
            site.ask("install")
        (cluster.data / "pg_hba.conf").write_text(HBA)
        cluster.server.stop()
        cluster.server.start()
        cluster.await_ready()
        yield cluster


@pytest.fixture(scope="module")
def secret(cluster):
    (cluster.folder / "secret").write_text("a secret of the two ends alone")
    return "--secret-file", cluster.folder / "secret"


@pytest.fixture(scope="module")
def origin(cluster, secret):
    with OriginService(cluster, *secret) as origin:
        yield origin


@pytest.fixture
def edge(cluster, origin, secret):
    # A busy machine must not turn a hit into a miss by delaying a fence or a lease.
    with Edge(cluster, origin, *secret, "--fence-wait", "5s", "--lease", "30s") as edge:
        edge.await_caching()
        yield edge


@pytest.fixture
def far_site(cluster, stack):
    """The application with no cache."""
    with contextlib.closing(Link(cluster.port)) as link, Site(stack, link.port, link) as site:
        yield site


@pytest.fixture
def edge_site(edge, stack):
    with Site(stack, edge.port, edge.wan) as site:
        yield site


@pytest.fixture
def record(request, stack):
    """Puts a page's trips into the table that ends the run."""
    def record(visitor, page, connection, direct, cached):
        row = request.config.stash.setdefault(TABLE, {}).setdefault(f"{stack.name}, {visitor}", {})
        row[f"{page.title()}, {connection}"] = f"{direct} / {cached}"
    return record


def pytest_terminal_summary(terminalreporter, config):
    if TABLE not in config.stash:
        return
    write = terminalreporter.write_line
    write("\nRound trips of a warm page, direct / through the edge, on an open and on a new connection\n")
    write(f"| Stack and visitor | {' | '.join(COLUMNS)} |")
    write("|---" * (1 + len(COLUMNS)) + "|")
    for name, row in sorted(config.stash[TABLE].items()):
        write(f"| {name} | {' | '.join(row.get(column, '') for column in COLUMNS)} |")
