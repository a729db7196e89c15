"""Session statements that an edge answers itself, and reads that depend on settings."""
import time

import pytest

from deployment import OriginService, allow_edge_logins
from protocol import SYNC, one_shot, parse, query
from support.tests.servers import eventually

LEASE = 0.5
PRICE = "select price from item where id = 1"
UNCACHED = """select current_user, current_setting('timezone'), current_setting('app.tenant', true)
  where random() < 2"""
ROW_SECURITY = """
alter table item enable row level security;
create policy shelf on item using (shelf::text = current_setting('app.tenant'));
grant select on item to guest
"""
PREPARE = parse(PRICE, "price") + SYNC
# Each leaves the session as its next repetition finds it.
CONVERSATIONS = {
    "set": ["set timezone = 'Japan'", "set time zone 'UTC'"],
    "set custom": ["set app.tenant = '1'", "set app.tenant = '2'"],
    "set local": ["begin", "set local timezone = 'Japan'", "set local app.tenant = '1'", "commit"],
    "set and roll back": ["begin", "set timezone = 'Japan'", "rollback"],
    "set_config": ["select set_config('timezone', 'japan', false), set_config('app.tenant', '1', false)"],
    "set_config with parameters": [
        "begin", one_shot("select set_config($1, $2, true)", "app.tenant", "1") + SYNC, "commit"],
    "reset": ["set timezone = 'Japan'", "set app.tenant = '1'", "reset timezone", "reset app.tenant"],
    "reset all": ["set timezone = 'Japan'", "set app.tenant = '1'", "reset all"],
    "show": ["show timezone", "set timezone = 'Japan'", "show timezone", "reset timezone"],
    "set role": ["set role guest", "reset role"],
    "discard all": ["set timezone = 'Japan'", PREPARE, "discard all"],
    "deallocate": [PREPARE, "deallocate price"],
    "deallocate all": [PREPARE, "deallocate all"],
    "savepoint": ["begin", "savepoint a", "set timezone = 'Japan'", "rollback to a", "release a", "commit"],
    "empty query": ["", ";", "-- ping"],
}


@pytest.fixture(scope="module")
def secret(cluster):
    return allow_edge_logins(cluster)


@pytest.fixture(scope="module")
def origin(cluster, secret):
    with OriginService(cluster, *secret) as origin:
        yield origin


@pytest.fixture(params=["--edge-logins=true", "--edge-logins=false"], ids=["pooled", "relayed"])
def edge(start_edge, secret, request):
    return start_edge(*secret, request.param)


def becomes_local(edge, client, twin, requests):
    """Whether a repetition makes no trip before long. Every reply must be the database's own."""
    for _ in range(20):
        before = edge.wan.up.bytes
        for request in requests:
            assert client.ask(request) == twin.do(request), request
        if edge.wan.up.bytes == before:
            return True
        time.sleep(0.01)
    return False


@pytest.mark.parametrize("way", [query, lambda sql: one_shot(sql) + SYNC], ids=["simple", "extended"])
def test_a_session_statement_makes_no_trip_once_seen(edge, direct, way):
    with_trips = []
    for name, conversation in CONVERSATIONS.items():
        client, twin = edge.connect(), direct()
        requests = [way(each) if isinstance(each, str) else each for each in conversation]
        edge.warm(client, PRICE)
        edge.warm(client, one_shot(PRICE) + SYNC)
        with_trips += [name] * (not becomes_local(edge, client, twin, requests))
        assert client.ask(UNCACHED) == twin.ask(UNCACHED), name
    assert not with_trips


def test_a_set_that_the_database_refuses_fails_each_time(edge, direct):
    client, twin = edge.connect(), direct()
    for request in ["set timezone = 'nowhere'", "select set_config('role', 'postgres', false)", UNCACHED] * 3:
        assert client.ask(request) == twin.ask(request), request


def test_row_security_hits_per_tenant_while_another_setting_changes(edge, truth, direct):
    truth.do(ROW_SECURITY)
    edge.settle()
    client, twin = edge.connect(), direct()
    claims = "select set_config('app.tenant', $1, true), set_config('app.request', $2, true)"

    def page(tenant, number):
        return ["begin", "set local role guest", one_shot(claims, tenant, number) + SYNC,
                "select id from item order by id", "commit"]

    for tenant in range(3):
        assert becomes_local(edge, client, twin, page(tenant, "first"))
    with edge.no_trip():
        for number in range(30):
            for request in page(number % 3, number):
                assert client.ask(request) == twin.do(request), (number, request)


@pytest.mark.parametrize("change", ["create type mood as enum ('calm')", "create temp table mood()"])
def test_a_new_type_drops_a_lookup_in_pg_type(edge, truth, change):
    client, lookup = edge.connect(), "select oid, typtype from pg_type where typname = 'mood'"
    eventually(lambda: not truth.do(lookup).rows, "an earlier test's temporary table has gone")
    edge.settle()
    assert not edge.warm(client, lookup).rows
    truth.do(change)
    eventually(lambda: client.do(lookup).rows, "the lookup finds the new type")
    assert client.ask(lookup) == truth.ask(lookup)


def test_an_empty_query_is_not_answered_without_a_lease(start_edge, secret):
    edge = start_edge(*secret, "--lease", f"{LEASE}s")
    client = edge.connect()
    assert edge.warm(client, "").kinds == "IZ"
    with edge.news.down.held():
        time.sleep(LEASE)
        with edge.wan.down.held():
            client.send("")
            client.socket.settimeout(0.3)
            with pytest.raises(TimeoutError):
                client.socket.recv(1)
        client.socket.settimeout(30)
        assert client.receive().kinds == "IZ"
    assert edge.warm(client, "").kinds == "IZ"


def test_show_names_its_column_as_the_session_first_spelt_the_setting(edge, direct):
    for name in ("app.userid", "app.userId", "app.userid"):
        client, twin = edge.connect(), direct()
        for request in [f"select set_config('{name}', '1', false)", "show app.userid"] * 3:
            assert client.ask(request) == twin.ask(request), (name, request)
