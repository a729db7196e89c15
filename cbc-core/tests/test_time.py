"""Statements that depend on the time are answered for as long as the database would answer the same."""
import datetime
import struct
import subprocess
import time

import pytest

from deployment import PROXY
from protocol import SYNC, one_shot, parse, run
from support.tests.servers import eventually

UTC = datetime.timezone.utc
MICROSECOND = datetime.timedelta(microseconds=1)
TIMESTAMPTZ = 1184

SESSIONS = """
create table session(key text primary key, data text, expires timestamptz, local timestamp, day date);
insert into session select key, 'of ' || key, t, t at time zone 'UTC', t::date
from (values ('a', now() + interval '9 days'), ('b', now() - interval '9 days')) given(key, t)
"""
DJANGO = """SELECT "session"."data" FROM "session" WHERE ("session"."expires" > '{}'::timestamptz
AND "session"."key" = 'a') LIMIT 21"""
BY_PARAMETER = "select data from session where expires > $1 and key = $2"
UNEXPIRED = "select key from session where expires > now() order by key"


def now(**shift):
    return datetime.datetime.now(UTC) + datetime.timedelta(**shift)


def binary(moment):
    return struct.pack("!q", (moment - datetime.datetime(2000, 1, 1, tzinfo=UTC)) // MICROSECOND)


def django():
    return DJANGO.format(now().isoformat())


@pytest.fixture
def client(edge, truth):
    truth.do(SESSIONS)
    edge.settle()
    return edge.connect()


def warm(edge, client, make_request):
    eventually(lambda: edge.is_local(client, make_request()), f"{make_request()!r} is a hit")


def is_never_a_hit(edge, client, make_request):
    return not any(edge.is_local(client, make_request()) or time.sleep(0.03) for _ in range(6))


MOVING = {
    "django": django,
    "without a cast": lambda: f"select data from session where '{now():%F %T.%f}' <= local and key = 'a'",
    "nanoseconds": lambda: f"select data from session where expires > '{now():%FT%T.%f}123Z'",
    "a week ago": lambda: f"select key from session where expires >= '{now(days=-7).isoformat()}'",
    "between": lambda: f"select key from session where expires between '{now()}' and '{now(days=30)}'",
    "text": lambda: one_shot(BY_PARAMETER, now().isoformat(), "a") + SYNC,
    "binary": lambda: one_shot(BY_PARAMETER, binary(now()), "a", types=[TIMESTAMPTZ], formats=[1, 0]) + SYNC,
    "prepared": lambda: run("s", now(), "a") + SYNC,
    "twice": lambda: one_shot("select key, expires < $1 from session where expires >= $1", now()) + SYNC,
}


@pytest.mark.parametrize("name", MOVING)
def test_a_timestamp_that_differs_on_each_call_has_one_entry(edge, client, truth, name):
    for each in (client, truth):
        each.do(parse(BY_PARAMETER, "s") + SYNC)
    warm(edge, client, MOVING[name])
    entries = edge.metric("entries")
    with edge.no_trip():
        for _ in range(20):
            request = MOVING[name]()
            assert client.ask(request) == truth.ask(request)
    assert edge.metric("entries") == entries <= 2


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kolkata"])
@pytest.mark.parametrize("column", ["expires", "local"])
@pytest.mark.parametrize("test", ["{c} < {t}", "{c} <= {t}", "{t} < {c}", "{t} <= {c}",
                                  "{c} between {t} and 'infinity'", "{t} not between {c} and {c}"])
def test_an_entry_ends_at_the_very_microsecond(edge, client, truth, test, column, zone):
    border = now()
    truth.do(f"set timezone = '{zone}'", f"update session set {column} = '{border}'::timestamptz")
    client.do(f"set timezone = '{zone}'")
    edge.settle()

    def request(steps):
        moment = f"'{border + steps * MICROSECOND}'::timestamptz"
        return f"select key from session where {test.format(c=column, t=moment)} order by key"

    for start in (-5, 0, 5):
        for steps in (-1, 0, 1):
            warm(edge, client, lambda: request(start))
            assert client.ask(request(steps)) == truth.ask(request(steps))


def test_a_write_moves_the_end_of_an_entry(edge, client, truth):
    warm(edge, client, django)
    border = now(seconds=5)
    edge.connect().do(f"update session set expires = '{border}' where key = 'a'")
    warm(edge, client, lambda: DJANGO.format(border - MICROSECOND))
    assert client.ask(DJANGO.format(border - 2 * MICROSECOND)).rows == [("of a",)]
    assert client.ask(DJANGO.format(border)).rows == []


def test_a_write_to_another_key_spares_the_entry(edge, client):
    warm(edge, client, django)
    edge.connect().do("update session set expires = now() where key = 'b'")
    assert edge.is_local(client, django())


def test_constants_keep_an_entry_each(edge, client):
    pages = [f"select key from session where expires < '{now(days=days)}'" for days in (-20, -10, -5, 20)]
    for page in pages:
        edge.warm(client, page)
    assert all(edge.is_local(client, page) for page in pages)


def test_a_time_that_is_also_returned_stays_in_the_key(edge, client, truth):
    sql = "select $1::timestamptz from session where expires > $1"
    for _ in range(6):
        request = one_shot(sql, now()) + SYNC
        assert client.ask(request) == truth.ask(request)
        time.sleep(0.03)


@pytest.mark.parametrize("text", ["{:%F} 25:00:00+00", "{:%F %T}+16", "{:%F %T}+00x", "{:%F %T}+00:61"])
def test_a_malformed_time_gets_the_error_of_the_database(edge, client, truth, text):
    warm(edge, client, django)
    request = DJANGO.format(text.format(now()))
    assert client.ask(request) == truth.ask(request) and truth.ask(request).error


def test_a_moving_time_is_cached_in_a_transaction(edge, client):
    def page():
        client.do("begin")
        is_local = edge.is_local(client, django())
        assert client.do("show statement_timeout").value == "0"
        assert client.do("commit")[0] == ("C", b"COMMIT\0")
        return is_local

    eventually(page, "the lookup is a hit")


@pytest.mark.parametrize("in_block", [False, True])
@pytest.mark.parametrize("fault", ["1 / (price - 20) <> 7", "md5(repeat(name, (price - 10) * 300000)) <> ''"])
def test_a_probe_that_fails_is_not_noticed(edge, truth, in_block, fault):
    """Only the probe reaches the rows on which the policy fails, or takes too long."""
    truth.do("alter table item add at timestamptz default now() + interval '1 day'",
             "alter table item enable row level security", f"create policy p on item using ({fault})",
             "grant select on item to guest")
    edge.settle()
    client = edge.connect(user="guest")
    for _ in range(4):
        if in_block:
            client.do("begin")
        reply = client.ask(f"select id from item where at > '{now()}' and id < 2")
        assert (reply.kinds, reply.value, reply[-1][1]) == ("TDCZ", "1", b"T" if in_block else b"I")
        assert client.do("select 1 from item where id = 1 and random() < 2").value == "1"
        if in_block:
            assert client.do("commit")[0] == ("C", b"COMMIT\0")
        time.sleep(0.05)
    assert edge.metric("entries") == 0


def test_each_tenant_has_the_range_of_its_own_rows(edge, truth):
    border = now(seconds=10)
    truth.do(SESSIONS, f"update session set expires = '{border}' where key = 'b'",
             "alter table session enable row level security", "grant select on session to guest",
             "create policy p on session using (key = current_setting('app.tenant'))")
    edge.settle()
    client = edge.connect(user="guest")

    def page(tenant, moment):
        client.do("begin", f"set local app.tenant = '{tenant}'")
        rows = client.ask(f"select key from session where expires > '{moment}'").rows
        client.do("commit")
        return rows

    for tenant in "ab":
        hits = edge.metric("hits_total")
        eventually(lambda: page(tenant, now()) and edge.metric("hits_total") > hits, "the page is a hit")
    with edge.no_trip():
        assert (page("a", border), page("b", border - MICROSECOND)) == ([("a",)], [("b",)])
    assert page("b", border) == []


def test_a_statement_that_fails_in_a_transaction_fails_as_without_the_edge(edge, client, truth):
    sql = "select 1 / (length(key) - 1) from session where expires > '{}'"
    for _ in range(3):
        for request in ("begin", "savepoint s", sql.format(now()), "select 1", "rollback to s", "commit"):
            assert client.ask(request) == truth.ask(request)
        time.sleep(0.03)


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kolkata"])
@pytest.mark.parametrize("condition", [
    "expires > now()", "local > current_timestamp", "localtimestamp <= local", "day >= current_date",
    "day > current_date - 7", "expires > statement_timestamp() - interval '1' hour", "day < now()::date",
    "local > now() at time zone 'utc'", "expires between now() - interval '1 month' and now()",
    "now() between expires and expires", "expires >= date_trunc('year', now()) or key = 'b'",
])
def test_a_comparison_with_the_clock_is_a_hit(edge, client, truth, condition, zone):
    for each in (client, truth):
        each.do(f"set timezone = '{zone}'")
    if truth.do("select (now() - interval '2 min')::date < (now() + interval '6 min')::date").value == "t":
        pytest.skip("the date is about to change, or has just changed")
    sql = f"select key from session where {condition} order by key"
    assert edge.warm(client, sql) == truth.ask(sql)


@pytest.mark.parametrize("request_", [
    UNEXPIRED, "select key from session where local - interval '0' > '2000-01-01' and local > now()",
    one_shot("select key from session where expires > now() + $1::interval", "-0.2 s") + SYNC,
], ids=["plain", "local", "shifted"])
def test_a_row_expires_while_it_is_cached(edge, client, truth, request_):
    edge.warm(client, request_)
    edge.connect().do("update session set (expires, local) = (select t, t from (select now() + '2 s') s(t)) "
                      "where key = 'a'")
    assert edge.warm(client, request_).rows == [("a",)]
    while True:
        before, reply, after = truth.ask(request_), client.ask(request_), truth.ask(request_)
        assert reply in (before, after)
        if not before.rows:
            break
    assert edge.warm(client, request_).rows == []
    assert edge.metric("entries") == 1


def test_a_row_that_expires_during_the_statement_is_not_kept(edge, client, truth):
    edge.warm(client, UNEXPIRED)
    edge.connect().do("update session set expires = now() + '0.5 s' where key = 'a'")
    truth.do("begin", "lock session")
    client.send(UNEXPIRED)
    time.sleep(0.8)
    truth.do("commit")
    client.receive()
    assert client.ask(UNEXPIRED).rows == []


def test_the_date_changes_at_midnight(edge, client, truth):
    sql = "select key from session where day >= (now() + interval '{}')::date"
    for each in (client, truth):
        each.do("set timezone = 'UTC'", "update session set day = current_date")
    edge.warm(client, sql.format(truth.do("select current_date + time '12:00' - now()").value))
    midnight = now(seconds=1)
    sql = sql.format(truth.do(f"select current_date + 1 - timestamptz '{midnight}'").value)
    while True:
        before, reply, after = truth.ask(sql), client.ask(sql), truth.ask(sql)
        assert reply in (before, after)
        if now(seconds=-0.2) > midnight:
            break
    assert reply.rows == []


def test_now_stands_still_in_a_transaction(edge, client):
    edge.connect().do("update session set expires = now() + '1.5 s' where key = 'a'")
    edge.warm(client, UNEXPIRED)
    first = client.do("begin", UNEXPIRED)
    time.sleep(1.6)
    assert edge.warm(edge.connect(), UNEXPIRED).rows == []
    assert client.ask(UNEXPIRED) == first


@pytest.mark.parametrize("sql", [
    "select now() from session where expires > now()",
    "select key from session where expires + interval '1 s' > now()",
    "select key from session where expires > date_trunc('minute', now())",
    "select key from session where expires > clock_timestamp()",
    "select key from (select * from session) s where expires > now()",
    "select key from session where expires > 'now'",
    "select key from session where data = 'now' or day = 'today'",
    "select key from session where data = 'now'::timestamptz::text",
    one_shot("select $1::timestamptz", "now", types=[25]) + SYNC,
    one_shot("select key from session where expires > $1", "now") + SYNC,
])
def test_other_uses_of_the_clock_are_forwarded(edge, client, sql):
    assert client.do(sql) and is_never_a_hit(edge, client, lambda: sql)


def test_under_a_tolerance_the_clock_is_forwarded(start_edge, truth):
    truth.do(SESSIONS)
    edge = start_edge("--tti", "60s")
    assert is_never_a_hit(edge, edge.connect(), lambda: UNEXPIRED)


@pytest.mark.parametrize("request_", [
    "select id from item where name = 'Buy now'", "select id from item where name in ('today', 'item 1')",
    "select id from item where upper(name::text) like upper('%now%')",
    one_shot("select id from item where name = $1", "Buy now") + SYNC,
])
def test_a_word_in_a_text_is_no_time(edge, truth, request_):
    assert edge.warm(edge.connect(), request_) == truth.ask(request_)


def test_a_rule_caches_a_materialized_view_for_its_time(start_edge, truth):
    truth.do("create materialized view totals as select sum(price) from item")
    edge = start_edge("--cache-for", "1s select sum, clock_timestamp() from totals where sum > 1")
    client, sql = edge.connect(), "SELECT sum, clock_timestamp() FROM totals WHERE sum > 5"
    first = edge.warm(client, sql)
    time.sleep(1)
    assert client.ask(sql) != first


def test_a_comment_caches_a_random_sample_until_a_write(edge, client):
    sql = "select id, random() from item order by 2 limit 3"
    hinted = f"/* cbc:ttl 1h */ {sql}"
    first = edge.warm(client, hinted)
    assert client.ask(hinted) == first != client.ask(sql)
    edge.warm(client, one_shot(hinted) + SYNC)
    client.do("delete from item")
    assert client.ask(hinted).rows == []


@pytest.mark.parametrize("sql", [
    "select random(), nextval('numbers')", "select random() from item for update", "select random(), f()",
    "with w as (update item set price = 1 returning id) select random() from w", "select pg_backend_pid()",
    "select current_setting('work' || '_mem')", "select txid_current()", "select random() /* cbc:nocache */",
])
def test_a_stated_time_excuses_nothing_but_variation(edge, truth, sql):
    truth.do("create sequence numbers", "create function f() returns int language plpgsql "
             "as 'begin return 1; end'")
    edge.settle()
    assert is_never_a_hit(edge, edge.connect(), lambda: f"/* cbc:ttl 1h */ {sql}")


@pytest.mark.parametrize("rule", ["select 1", "0s select 1", "400d select 1", "30s", "30s selec 1"])
def test_a_malformed_rule_is_refused(rule):
    result = subprocess.run([PROXY, "edge", "--check", "--cache-for", rule], capture_output=True, text=True)
    assert result.returncode != 0 and "cache-for" in result.stderr


def test_two_times_that_must_be_the_same_are_not_taken_for_any_two(edge, client, truth):
    grouped = "select expires > '{}', count(*) from session group by expires > '{}' order by 1"
    warm(edge, client, lambda: grouped.format(*[now()] * 2))
    unlike = grouped.format(now(), now(seconds=1))
    assert client.ask(unlike).error == truth.ask(unlike).error == "42803"


def test_a_stated_time_also_bounds_a_reply_that_is_under_way(edge, client, truth):
    slow = "/* cbc:ttl 100ms */ select extract(epoch from now()), pg_sleep(0.6)"
    other = edge.connect()
    client.do(slow)
    client.send(slow)
    time.sleep(0.3)
    asked_at = float(truth.do("select extract(epoch from now())").value)
    assert float(other.do(slow).rows[0][0]) > asked_at - 0.1


def test_a_pause_of_the_link_behind_the_probe_aborts_no_transaction(edge, client):
    warm(edge, client, django)
    client.do("update session set data = 'new' where key = 'a'", "begin")
    edge.wan.up.gap_before = b"ROLLBACK TO"
    assert client.do(django()).value == "new"
    assert client.do("commit")[0] == ("C", b"COMMIT\0")
