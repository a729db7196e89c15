"""The local database: its space, its failures, and the private one."""
import csv
import os
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from content_aware.test_answers import ALL
from deployment import PROXY
from support.tests.servers import eventually, free_port
from support.tests.versions import needs_icu, needs_postgres

WIDE = """
create table wide(id int primary key, pad text);
insert into wide select n, repeat(md5(n::text), 30) from generate_series(0, 1999) n
"""
RANGE = "select * from wide where id between {} and {} order by id".format
SCHEMAS = "select nspname from pg_namespace where nspname like 'cbc_proxy%'"


def await_log(aware, words):
    eventually(lambda: words in aware.edge.log.read_text(), f"the log says '{words}'")


def test_replacement_frees_space_and_spares_the_rows_of_the_queries_that_remain(start_aware, truth):
    aware = start_aware("--local-size", "400kB", "--low-watermark", "50%")
    aware.client.do(WIDE)
    top = "select * from wide order by id desc limit 5"
    aware.cache(RANGE(10, 29), top, RANGE(0, 19), RANGE(1990, 1997))
    for _ in range(30):
        aware.hit(RANGE(20, 29))
        aware.hit(top)
    for first in range(100, 1000, 20):
        aware.miss(RANGE(first, first + 19))
    eventually(lambda: aware.metric("evictions_total") and aware.metric("local_bytes") < 360_000,
               "space is freed")
    assert len(aware.rows("c0")) < 360
    assert aware.hit(RANGE(10, 29)) == truth.do(RANGE(10, 29))
    assert aware.hit(top) == truth.do(top)
    for first in range(0, 1000, 20):
        assert aware.client.do(RANGE(first, first + 19)) == truth.do(RANGE(first, first + 19))


def test_replacement_runs_from_the_high_watermark_down_to_the_low_one(start_aware):
    aware = start_aware("--local-size", "1MB", "--high-watermark", "50%", "--low-watermark", "20%")
    aware.client.do(WIDE)
    aware.cache(*(RANGE(first, first + 99) for first in range(0, 400, 100)))
    assert aware.metric("local_bytes") > 400_000 and not aware.metric("evictions_total")
    aware.miss(RANGE(400, 499))
    eventually(lambda: aware.metric("local_bytes") <= 200_000, "it is under the low watermark")
    assert len(aware.rows("c0")) == 100 * aware.metric("local_queries") == 100


@pytest.mark.parametrize("cleaning, rows", [("true", 50), ("false", 100)])
def test_a_limit_in_queries_evicts_down_to_the_low_watermark(start_aware, truth, cleaning, rows):
    aware = start_aware("--local-queries", "10", "--high-watermark", "100%", "--low-watermark", "50%",
                        f"--cleaning={cleaning}")
    aware.client.do(WIDE)
    queries = [RANGE(first, first + 9) for first in range(0, 200, 20)]
    aware.cache(*queries[:9])
    assert not aware.metric("evictions_total")
    aware.miss(queries[9])
    eventually(lambda: aware.metric("evictions_total") == 5 and len(aware.rows("c0")) == rows,
               "half are gone")
    assert aware.metric("local_queries") == 5
    assert [aware.client.do(query) for query in queries] == [truth.do(query) for query in queries]


def test_reads_and_their_waits_are_counted_by_category(start_aware, tmp_path):
    aware = start_aware("--counters", tmp_path / "counters.csv")
    aware.client.do(WIDE)
    aware.cache(RANGE(0, 9))
    aware.edge.wan.down.delay = 0.2
    top, exact = "select * from wide order by id desc limit 5", "select (select max(id) from wide)"
    aware.miss(top)
    aware.await_fills(2)
    aware.hit(top)
    aware.miss(exact)
    for _ in range(3):
        aware.client.do(exact)
    aware.edge.stop()
    with (tmp_path / "counters.csv").open() as text:
        last = {name: int(value) for name, value in list(csv.DictReader(text))[-1].items()}
    assert [last[name] for name in ("top_n_hits", "top_n_misses", "exact_match_hits")] == [1, 1, 3]
    assert min(last["top_n_us"], last["exact_match_us"]) >= 200_000 and last["simple_hits"] >= 1
    for total in "hits", "misses":
        assert last[total] == sum(last[f"{name}_{total}"] for name in ("simple", "top_n", "exact_match"))


def test_a_costly_query_outlasts_a_cheap_one_of_the_same_size_and_use(start_aware):
    aware = start_aware("--local-size", "1MB", "--high-watermark", "30%", "--low-watermark", "15%")
    aware.client.do(WIDE)
    for fills, (first, delay) in enumerate(((0, 0), (100, 1), (200, 0)), 1):
        aware.edge.wan.down.delay = delay
        aware.miss(RANGE(first, first + 99))
        aware.await_fills(fills)
    eventually(lambda: aware.metric("evictions_total") == 2, "two queries are evicted")
    aware.hit(RANGE(100, 199))


def test_rows_that_no_query_needs_are_cleared_away(start_aware):
    aware = start_aware("--local-size", "200kB")
    aware.client.do(WIDE)
    aware.cache(RANGE(0, 9))
    aware.client.do("update wide set pad = pad || '!' where id < 300")
    eventually(lambda: aware.hit(RANGE(0, 9)) and len(aware.rows("c0")) == 10, "the others are gone")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGQUIT])
def test_when_the_local_database_fails_queries_go_to_the_origin_until_it_is_back(aware, truth, local, how):
    aware.cache(ALL)
    local.server.stop(how)
    try:
        for _ in range(3):
            assert aware.miss(ALL) == truth.do(ALL)
        await_log(aware, "the local database has failed, so its queries go to the origin: ")
        assert not aware.metric("local_up")
        assert "<strong>not in use</strong>" in aware.edge.http("/")
        aware.client.do("delete from item where id = 1")
    finally:
        local.server.start()
        local.await_ready()
    aware.cache(ALL)
    assert aware.hit(ALL) == truth.do(ALL)
    assert local.sql(SCHEMAS) == [(aware.schema(),)]


@pytest.mark.parametrize("harm", [
    "drop schema {} cascade",
    "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'cbc-proxy'",
    "select pg_terminate_backend(pid) from pg_locks where locktype = 'advisory'",
])
def test_harm_to_the_local_database_gives_no_wrong_answer(aware, truth, local, harm):
    aware.cache(ALL)
    local.sql(harm.format(aware.schema()))
    aware.client.do("delete from item where id = 1")
    assert aware.client.ask(ALL) == truth.do(ALL)
    await_log(aware, "the local database has failed")
    aware.cache(ALL)


def test_a_local_database_that_hangs_does_not_hang_the_client(aware, truth, local):
    aware.cache(ALL)
    backends = [pid for pid,
                in local.sql("select pid from pg_stat_activity where application_name = 'cbc-proxy'")]
    for pid in backends:
        os.kill(pid, signal.SIGSTOP)
    try:
        aware.client.do("delete from item where id = 1")
        assert aware.miss(ALL) == truth.do(ALL)
    finally:
        for pid in backends:
            os.kill(pid, signal.SIGCONT)
    aware.cache(ALL)
    assert aware.hit(ALL) == truth.do(ALL)


def test_an_unfit_local_database_is_named_in_the_log_and_left_alone(start_aware, truth, cluster, local):
    local.sql("create database latin encoding 'LATIN1' locale 'C' template template0")
    for dsn, words in ((cluster.dsn("app"), "it is the origin's own database"),
                       (local.dsn("latin"), "its encoding is LATIN1 and the origin's is UTF8"),
                       (local.dsn("absent") + " password=hunter2", 'database "absent" does not exist'),
                       (f"host=127.0.0.1 port={free_port()}", "Connection refused")):
        aware = start_aware(dsn=dsn)
        assert aware.miss(ALL) == truth.do(ALL)
        await_log(aware, words)
        assert "hunter2" not in aware.edge.log.read_text() + aware.edge.http("/")
    assert cluster.sql(SCHEMAS, database="app") == []


@needs_icu
@needs_postgres(15)
def test_under_another_locale_columns_keep_their_collation_and_computing_is_left_to_the_origin(start_aware,
                                                                                               truth, local):
    local.sql("create database swedish locale_provider icu icu_locale 'sv' template template0")
    truth.do("insert into item values (10, 0, 0, 'Z'), (11, 0, 0, 'a'), (12, 0, 0, 'é')")
    aware = start_aware(dsn=local.dsn("swedish"))
    aware.cache(ALL)
    ordered = "select name from item order by name"
    computed = "select id from item where 'Z' < 'a' order by id"
    assert aware.hit(ordered) == truth.do(ordered)
    assert aware.edge.warm(aware.client, computed) == truth.do(computed)


def test_edges_share_a_local_database_and_leave_nothing_in_it(start_aware, local):
    killed, first, second = start_aware(), start_aware(), start_aware()
    killed.edge.stop(signal.SIGKILL)
    first.cache(ALL)
    second.miss(ALL)
    eventually(lambda: len(local.sql("select from pg_locks where locktype = 'advisory'")) == 2,
               "its lock is free")
    third = start_aware()
    assert sorted(local.sql(SCHEMAS)) == sorted((each.schema(),) for each in (first, second, third))
    for each in (first, second, third):
        each.edge.stop()
    assert local.sql(SCHEMAS) == []


def test_a_purge_empties_the_local_tables(aware):
    aware.cache(ALL)
    aware.edge.http("/purge", "POST")
    eventually(lambda: aware.tables() == [], "the table is dropped")
    aware.miss(ALL)


@pytest.fixture
def temporary(monkeypatch):
    with tempfile.TemporaryDirectory(prefix="cbc-test-") as folder:
        os.chmod(folder, 0o755)
        monkeypatch.setenv("TMPDIR", folder)
        yield Path(folder)


def postmaster_in(temporary):
    pid_file, = temporary.glob("*/data/postmaster.pid")
    return int(pid_file.read_text().split()[0])


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
    except OSError:
        return True


def test_without_a_local_database_the_edge_keeps_a_private_one(start_aware, truth, temporary):
    aware = start_aware(dsn=None)
    aware.cache(ALL, "select upper(name) from item")
    folder, = temporary.iterdir()
    assert folder.stat().st_mode & 0o077 == 0
    os.kill(postmaster_in(temporary), signal.SIGQUIT)
    await_log(aware, "the local database has failed")
    aware.cache(ALL)
    postmaster = postmaster_in(temporary)
    aware.edge.stop(signal.SIGTERM)
    assert has_ended(postmaster) and not list(temporary.iterdir())


def test_the_private_database_of_a_killed_edge_ends_and_the_next_edge_removes_it(start_aware, temporary):
    killed = start_aware(dsn=None)
    postmaster = postmaster_in(temporary)
    killed.edge.stop(signal.SIGKILL)
    eventually(lambda: has_ended(postmaster), "its PostgreSQL ends")
    start_aware(dsn=None).cache(ALL)
    assert len(list(temporary.iterdir())) == 1


@pytest.mark.parametrize("flags, words", [
    (["--local-db", "dbname=edge"], "--local-db needs --mode content-aware"),
    (["--mode", "content-aware", "--local-db", "hunter2"],
     "--local-db: this is not a libpq connection string"),
    (["--mode", "content-aware", "--low-watermark", "95%"],
     "--low-watermark needs to be below --high-watermark"),
    (["--mode", "content-aware", "--high-watermark", "90"], "write it like"),
    (["--mode", "content-aware", "--containment", "templat"], "template"),
])
def test_wrong_flags_are_refused_with_the_remedy(flags, words):
    address = f"127.0.0.1:{free_port()}"
    result = subprocess.run([PROXY, "edge", "--upstream", address, "--origin", address, *flags],
                            capture_output=True, text=True, timeout=20)
    assert result.returncode == 1 and words in result.stderr and "hunter2" not in result.stderr


def test_past_500_local_tables_the_least_used_gives_way(aware):
    aware.client.do(f"create table many(id int primary key, {', '.join(f'c{n} int' for n in range(23))})")
    aware.cache(ALL)
    for a in range(23):
        for b in range(23):
            aware.client.do(f"select x.id from many x, many y where x.c{a} = y.c{b}")
    eventually(lambda: len(aware.tables()) == 500, "the others are dropped")
    aware.hit(ALL)
