"""State of a session that the wire does not show, and DDL that the edge has not heard of."""
import pytest

from protocol import FLUSH, SYNC, describe_statement, parse, run
from support.tests.versions import needs_extension

ROW = "select * from item where id = $1"
WRITE = "update item set price = price + 1 where id = $1 returning *"
ADD = "alter table item add extra int"


def deferred(edge, request):
    """A client for which the edge has answered the request by itself."""
    edge.connect().do(request)
    client = edge.connect()
    assert edge.is_local(client, request)
    return client


@pytest.mark.parametrize("sql", [ROW, WRITE])
@pytest.mark.parametrize("name", ["s", ""])
def test_a_statement_that_is_prepared_after_ddl_has_the_new_shape(truth, edge, sql, name):
    prepare = parse(sql, name) + SYNC
    edge.connect().do(prepare)
    client = edge.connect()
    with edge.news.down.held():
        truth.do(ADD)
        assert edge.is_local(client, prepare)
        assert len(client.do(run(name, 1) + SYNC).rows[0]) == 5
    edge.settle()
    assert len(client.do(run(name, 1) + SYNC).rows[0]) == 5


@pytest.mark.parametrize("sql", [ROW, WRITE])
@pytest.mark.parametrize("opening", ["", "begin"])
@pytest.mark.parametrize("rest", [b"", run("s", 2), FLUSH], ids=["once", "twice", "flushed"])
def test_ddl_that_overtakes_a_described_statement_fails_as_in_postgresql(
        truth, direct, edge, sql, opening, rest):
    use, prepare = run("s", 1) + rest + SYNC, parse(sql, "s") + describe_statement("s") + SYNC
    client, twin = deferred(edge, prepare), direct()
    twin.do(prepare)
    with edge.news.down.held():
        truth.do(ADD)
        script = (opening, use, "select 1", "commit", use)
        expected = [twin.ask(request) for request in script]
        assert [client.ask(request) for request in script] == expected
    assert expected[1].error == "0A000"
    assert truth.ask("select price from item where id = 1").value == "10"


def test_a_statement_works_again_once_its_shape_is_restored(truth, edge):
    client = deferred(edge, parse(ROW, "s") + describe_statement("s") + SYNC)
    edge.connect().do(ADD)
    assert client.ask(run("s", 1) + SYNC).error == "0A000"
    edge.connect().do("alter table item drop extra")
    assert edge.warm(client, run("s", 1) + SYNC).rows == [("1", "1", "10", "item 1")]


@pytest.mark.parametrize("what", ["all", "s"])
def test_a_statement_that_a_function_drops_is_gone(edge, what):
    client = edge.connect()
    client.do(parse(ROW, "s") + parse(ROW, "t") + SYNC)
    edge.warm(client, run("s", 1) + SYNC)
    client.do(f"do $$ begin execute 'deallocate {what}'; end $$")
    assert client.ask(run("s", 1) + SYNC).error == "26000"
    assert client.ask(run("t", 1) + SYNC).error == ("26000" if what == "all" else None)
    client.do(parse(ROW, "s") + SYNC)


@pytest.mark.parametrize("path", ["pg_temp, public", 'missing, "pg_temp", public', "PG_TEMP,public"])
def test_the_edges_probe_makes_no_temporary_schema(edge, path):
    for client in (edge.connect(options="-c search_path=" + path.replace(" ", "")), edge.connect()):
        client.do(f"set search_path = {path}")
        assert edge.warm(client, "select price from item where id = 1").value == "10"
        assert client.ask("select pg_my_temp_schema()").value == "0"


@pytest.mark.parametrize("how", [
    "set {} = {}", "select set_config('{}', '{}', false)", "do $$ begin execute 'set {} = {}'; end $$",
    "-c {}={}",
])
@needs_extension("vector")
def test_an_extensions_setting_counts_before_its_library_is_loaded(truth, direct, start_edge, how):
    direct(user="postgres").do("create extension vector;"
                               "revoke all on all functions in schema public from public;"
                               "grant all on all functions in schema public to app")
    truth.do("create table spot as select n, array[n, n % 7]::vector(2) v from generate_series(1, 2000) n;"
             "create index on spot using hnsw (v vector_l2_ops); analyze spot")
    edge, text = start_edge(), how.format("hnsw.ef_search", 1)
    read = "select n from spot order by v <-> '[1,2]' limit 30"
    client, twin = (connect(options=text * text.startswith("-c")) for connect in (edge.connect, direct))
    for each in (client, twin):
        each.do(text * (not text.startswith("-c")))
    assert edge.warm(edge.connect(), read) == truth.ask(read) != twin.ask(read) == edge.warm(client, read)
    assert edge.connect().ask(read) == truth.ask(read)
