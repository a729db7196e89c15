"""A tenant's rows are never stored or served under another's key, however the session's state comes about."""
import pytest

from pooling import *  # noqa: F401,F403
from protocol import SYNC, parse, run
from support.tests.servers import eventually

DOCUMENTS = """
create table doc(tenant text, body text);
insert into doc values ('a', 'of a'), ('b', 'of b'), ('x', 'of x');
alter table doc enable row level security, force row level security;
create policy p on doc using (tenant = current_setting('app.tenant', true))
"""
READ = "select body from doc"
TENANT = "select current_setting('app.tenant', true) where inet_client_port() > 0"
WITH_DEFAULT = {"options": "-c app.tenant=x"}


@pytest.fixture
def narrow(start_edge, truth):
    """An edge with one shared backend, which knows the setting's name."""
    def start(*ddl, flags=("--pool-size", "1")):
        truth.do(DOCUMENTS, *ddl)
        edge = start_edge(*flags)
        edge.settle()
        edge.connect().do("set app.tenant = 'w'", TENANT)
        edge.hang_up()
        return edge

    return start


def read_as(edge, tenant, sql=READ, **options):
    client = edge.connect(**options)
    client.do(f"set app.tenant = '{tenant}'")
    return client.do(sql).value


def try_to_store(client):
    return {client.do(READ).value for _ in range(4)}


@pytest.mark.parametrize("local, options, of_other, afterwards", [
    ("", WITH_DEFAULT, "x", "a"), ("local", {}, None, "")])
def test_ddl_amid_a_deferred_transaction_loses_no_setting(
        narrow, truth, local, options, of_other, afterwards):
    edge = narrow()
    first, second = edge.connect(**options), edge.connect(**options)
    first.do("begin", f"set {local} app.tenant = 'a'")
    truth.do("create function f() returns int return 1")
    edge.settle()
    assert first.do(TENANT).value == "a"
    first.do("commit")
    assert (second.do(TENANT).value, first.do(TENANT).value) == (of_other, afterwards)


def test_a_tenant_that_is_set_while_the_origin_service_is_away_stays(narrow, origin):
    edge = narrow()
    first, second = edge.connect(**WITH_DEFAULT), edge.connect(**WITH_DEFAULT)
    origin.stop()
    eventually(lambda: not edge.metric("caching"), "the edge has lost its link")
    first.do("select set_config('app.tenant', 'a', false)")
    origin.start()
    edge.await_caching()
    assert [client.do(TENANT).value for client in (first, second, first)] == ["a", "x", "a"]
    assert try_to_store(first) == {"of a"}
    assert read_as(edge, "a", **WITH_DEFAULT) == "of a"


@pytest.mark.parametrize("edge_logins", ["true", "false"])
@pytest.mark.parametrize("ddl", [
    "create table log(i int, x text default set_config('app.tenant', 'b', false))",
    "create table log(i int check (set_config('app.tenant', 'b', false) <> ''))",
    "create domain d as int check (set_config('app.tenant', 'b', false) <> ''); create table log(i d)"])
def test_a_default_or_check_that_changes_the_tenant_is_seen(narrow, ddl, edge_logins):
    edge = narrow(ddl, flags=[f"--edge-logins={edge_logins}"])
    client = edge.connect()
    client.do("set app.tenant = 'a'", "insert into log values (1)")
    assert try_to_store(client) == {"of b"}
    assert read_as(edge, "a") == "of a"


def test_a_value_that_a_plan_has_kept_is_not_stored_for_another_tenant(narrow):
    edge = narrow("create function tenant() returns text immutable return current_setting('app.tenant')")
    first, second = edge.connect(), edge.connect()
    prepare, execute = parse("select tenant()", "s") + SYNC, run("s") + SYNC
    first.do("set app.tenant = 'a'", prepare, execute, "set app.tenant = 'b'", execute, execute)
    first.close()
    assert read_as(edge, "b", "select tenant()") == "b"
    assert second.do("set app.tenant = 'b'", prepare, execute).value == "b"


@pytest.mark.parametrize("sql", [
    "select @@@@ 'app.tenant'", "select of_setting(true)", "/* cbc:ttl 1h */ select @@@@ 'app.tenant'"])
def test_a_setting_that_is_read_under_another_name_is_not_shared(narrow, sql):
    edge = narrow(
        "create operator @@@@ (function = current_setting, rightarg = text)",
        "create aggregate of_setting(bool) (sfunc = current_setting, stype = text, initcond = 'app.tenant')")
    assert [read_as(edge, tenant, sql) for tenant in "aaab"] == list("aaab")


def test_a_stated_time_does_not_share_what_a_session_shows_of_itself(narrow):
    edge = narrow()
    sql = "/* cbc:ttl 1h */ select setting from pg_settings where name = 'application_name'"
    assert [edge.connect(application_name=name).do(sql).value for name in "aaab"] == list("aaab")


def test_a_set_behind_a_set_local_commits_what_the_database_would(narrow, direct):
    edge = narrow()
    steps = ("set datestyle = 'DMY'", "reset datestyle", "begin", "set local datestyle = 'German'",
             "set datestyle = 'DMY'", "commit", "select date '2020-01-02'")
    assert {edge.connect().do(*steps).value for _ in range(5)} == {direct().do(*steps).value}
