import contextlib
import os

import pytest

from deployment import Edge, OriginService, make_cluster
from protocol import Client
from support.tests.servers import PG_BIN

# An edge looks there for the origin's version of PostgreSQL, to start its private one.
os.environ["PATH"] += f":{PG_BIN}"

# Each test starts with this table alone.
FRESH_SCHEMA = """
drop schema if exists public, other cascade;
create schema public;
grant usage on schema public to guest;
create table item(id int primary key, shelf int, price int, name text);
insert into item select n, n % 3, n * 10, 'item ' || n from generate_series(1, 9) n
"""


@pytest.fixture(scope="module")
def cluster():
    with make_cluster() as cluster:
        yield cluster


@pytest.fixture(scope="module")
def origin(cluster):
    with OriginService(cluster) as origin:
        yield origin


@pytest.fixture
def direct(cluster):
    """Makes clients of the database itself."""
    with contextlib.ExitStack() as clients:
        yield lambda **options: clients.enter_context(contextlib.closing(Client(cluster.port, **options)))


@pytest.fixture
def truth(direct):
    """A client of the database itself, in which the schema is fresh."""
    client = direct()
    client.do(FRESH_SCHEMA)
    return client


@pytest.fixture
def start_edge(cluster, origin, truth):
    with contextlib.ExitStack() as edges:

        def start(*flags):
            # A busy machine must not turn a test's hit into a miss by delaying a fence.
            patience = () if "--fence-wait" in flags else ("--fence-wait", "5s")
            edge = edges.enter_context(Edge(cluster, origin, *patience, *flags))
            if "--mode" not in flags or "content-aware" in flags:
                edge.await_caching()
            return edge

        yield start


@pytest.fixture
def edge(start_edge):
    return start_edge()
