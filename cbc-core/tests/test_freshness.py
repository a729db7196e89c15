"""A write drops the results that it affects, and as few others as the rule allows."""
import contextlib
import struct

import pytest

from deployment import Edge, OriginService
from link import Link
from protocol import COPY_DONE, FLUSH, SYNC, frame, one_shot
from support.tests.servers import eventually
from support.tests.versions import needs_icu

PRICE = "select price from item where id = 1"
SHELF = "select id, price from item where shelf = 1 order by id"
EVERYTHING = "select * from item order by id"
RAISE = "update item set price = price + 1 where id = 1"
FULL = "alter table item replica identity full;"
NOTE = "create table note(id int primary key, item int, body text); insert into note values (1, 1, 'a');"
UUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"


def keyed(type_name, value):
    return f"create table keyed(k {type_name} primary key, v int); insert into keyed values ({value}, 1);"


def by_key(*values, **options):
    return one_shot("select v from keyed where k = $1", *values, **options) + SYNC


def procedure(body, kind="function f() returns void"):
    return f"create {kind} language plpgsql as $$ begin {body}; end $$;"


REKEY = "update keyed set v = v + 1"

# name: (set-up, read, the requests that change its result)
AFFECTING = {
    "update": ("", PRICE, [RAISE]),
    "extended update": (
        "",
        one_shot("select price from item where id = $1", 1) + SYNC,
        [one_shot(RAISE) + SYNC],
    ),
    "insert": ("", "select 1 from item where id = 20", ["insert into item values (20)"]),
    "upsert": ("", PRICE, ["insert into item values (1) on conflict (id) do update set price = 0"]),
    "delete": ("", SHELF, ["delete from item where id = 7"]),
    "row joins a group": (FULL, SHELF, ["update item set shelf = 1 where id = 2"]),
    "row leaves a group for null": (FULL, SHELF, ["update item set shelf = null where id = 1"]),
    "value becomes null": (FULL, PRICE, ["update item set price = null where id = 1"]),
    "key moves away": ("", PRICE, ["update item set id = 30 where id = 1"]),
    "key moves in": ("", "select price from item where id = 30", ["update item set id = 30 where id = 1"]),
    "one of a list": ("", "select sum(price) from item where id in (3, 1, 5)", [RAISE]),
    "one side of an or": ("", "select sum(price) from item where id = 2 or shelf = 1", [RAISE]),
    "negated equality": ("", "select sum(price) from item where not (id = 2)", [RAISE]),
    "not in": ("", "select sum(price) from item where id not in (2, 3)", [RAISE]),
    "array parameter": (
        "",
        one_shot("select sum(price) from item where id = any($1)", "{1,2}") + SYNC,
        [RAISE],
    ),
    "self-join": ("", "select b.price from item a join item b on b.id = a.shelf where a.id = 4", [RAISE]),
    "outer join's condition": (NOTE, "select sum(price) from item left join note on item.id = 2", [RAISE]),
    "anti-join": (
        NOTE,
        "select count(*) from item left join note on item = item.id where note.id is null",
        ["insert into note values (2, 2)"],
    ),
    "union": (
        "",
        "select price from item where id = 2 union all select price from item where id = 1",
        [RAISE],
    ),
    "correlated subquery": (
        NOTE,
        "select (select price from item where id = n.item) from note n where id = 1",
        [RAISE],
    ),
    "common table named like a table": (
        "",
        "with item as (select * from item) select price from item where id = 1",
        [RAISE],
    ),
    "renamed columns": (FULL, "select b from item t(b, id, c) where id = 1 and c = 11", [RAISE]),
    "whole row": (FULL, "select item from item where id = 1", [RAISE]),
    "function written as a column": (FULL, "select i.to_jsonb from item i where id = 1", [RAISE]),
    "natural join": (
        FULL + "create table p(price int primary key); insert into p values (10);",
        "select count(*) from item natural join p",
        [RAISE],
    ),
    "column that only orders": (
        FULL,
        "select id from item order by price limit 1",
        ["update item set price = 0 where id = 5"],
    ),
    "column behind a view": (
        FULL + "create view cost as select id, price as p from item",
        "select p from cost where id = 1",
        [RAISE],
    ),
    "table behind a function": (
        "create function f() returns int immutable language sql as 'select price from item where id = 1'",
        "select f()",
        [RAISE],
    ),
    "table behind a policy": (
        NOTE
        + """alter table note enable row level security, force row level security;
        create policy p on note using (item in (select id from item where price = 10))""",
        "select body from note where id = 1",
        [RAISE],
    ),
    "generated column": (
        FULL + "alter table item add twice int generated always as (price * 2) stored",
        "select twice from item where id = 1",
        [RAISE],
    ),
    "beside a toasted value": (
        FULL
        + """alter table item alter name set storage external;
                               update item set name = repeat('x', 9000) where id = 1""",
        one_shot("select price from item where name = $1", "x" * 9000) + SYNC,
        [RAISE],
    ),
    "inheritance": ("create table child() inherits (item)", SHELF, ["insert into child values (40, 1, 0)"]),
    "row moves between partitions": (
        """create table part(id int primary key) partition by range (id);
        create table low partition of part for values from (0) to (9);
        create table high partition of part default; insert into part values (1)""",
        "select * from high where id = 10",
        ["update part set id = 10"],
    ),
    "new partition": (
        "create table part(id int primary key) partition by list (id)",
        "select * from part",
        ["create table one partition of part for values in (1); insert into part values (1)"],
    ),
    "no key": (
        "create table bag(v int); insert into bag values (1)",
        "select * from bag where v = 1",
        ["update bag set v = 2"],
    ),
    "deferrable key": (
        "create table bag(v int primary key deferrable); insert into bag values (1)",
        "select * from bag where v = 1",
        ["update bag set v = 2"],
    ),
    "identity that is not the key": (
        """alter table item alter price set not null; create unique index u on item(price);
                                     alter table item replica identity using index u""",
        PRICE,
        ["update item set id = 30 where id = 1"],
    ),
    "odd names": (
        """create table "a.b: ""c"("new-tuple: [x]:'" int primary key, "v," text[]);
        insert into "a.b: ""c" values (1, '{}')""",
        """select "v," from "a.b: ""c" where "new-tuple: [x]:'" = 1""",
        ["""update "a.b: ""c" set "v," = '{it''s}' """],
    ),
    "padded integer": ("", "select price from item where id = ' +01'", [RAISE]),
    "decimal for an integer": ("", "select price from item where id = 1.0", [RAISE]),
    "rounding cast": ("", "select price from item where id = 1.2::int", [RAISE]),
    "negative key": (keyed("int", -5), "select v from keyed where k = -5", [REKEY]),
    "twice negated key": (keyed("int", 5), "select v from keyed where k = - -5", [REKEY]),
    "binary key": (keyed("int2", -5), by_key(struct.pack("!h", -5), formats=[1]), [REKEY]),
    "float parameter": (keyed("int", 5), by_key("5e0", types=[701]), [REKEY]),
    "numeric key": (keyed("numeric", "1.50"), "select v from keyed where k = 1.5", [REKEY]),
    "blank-padded key": (keyed("char(4)", "'a'"), "select v from keyed where k = 'a'", [REKEY]),
    "blank-padded parameter": (keyed("varchar", "'a'"), by_key("a  ", types=[1042]), [REKEY]),
    "escaped key": (keyed("text", "'it''s'"), r"select v from keyed where k = E'it\x27s'", [REKEY]),
    "uuid in capitals": (keyed("uuid", repr(UUID)), by_key("{" + UUID.upper() + "}"), [REKEY]),
    "binary uuid": (
        keyed("uuid", repr(UUID)),
        by_key(bytes.fromhex(UUID.replace("-", "")), formats=[1]),
        [REKEY],
    ),
    "key that ignores case": (
        "create collation ci (provider = icu, locale = 'und-u-ks-level2', deterministic = false);"
        + keyed("text collate ci", "'a'"),
        by_key("A"),
        [REKEY],
    ),
    "thousands of rows": (
        "",
        "select 1 from item where id = 4000",
        ["insert into item select generate_series(10, 5000)"],
    ),
    "transaction": ("", PRICE, ["begin", RAISE, "savepoint s", "commit"]),
    "commit and chain": ("", PRICE, ["begin", RAISE, "commit and chain"]),
    "commit amid a query": ("", PRICE, [f"begin; {RAISE}; commit; begin"]),
    "error after a commit": ("", PRICE, [f"begin; {RAISE}; commit; select 1 / 0"]),
    "commit without a sync": ("", PRICE, ["begin", RAISE, (one_shot("commit") + FLUSH, "C")]),
    "two-phase commit": ("", PRICE, ["begin", RAISE, "prepare transaction 'p'", "commit prepared 'p'"]),
    "locally asynchronous commit": (
        "",
        PRICE,
        ["begin", RAISE, "set local synchronous_commit = off", "commit"],
    ),
    "asynchronous session": ("", PRICE, ["set synchronous_commit = off", RAISE]),
    "procedure that commits and fails": (
        procedure(f"{RAISE}; commit; raise 'late'", "procedure p()"),
        PRICE,
        ["call p()"],
    ),
    "function": (procedure(RAISE), PRICE, ["select f()"]),
    "function behind a view": (
        procedure(f"{RAISE}; return 1", "function f() returns int") + "create view v as select f()",
        PRICE,
        ["table v"],
    ),
    "stable function around a volatile one": (
        procedure(RAISE) + "create function g() returns void stable language sql as 'select f()'",
        PRICE,
        ["select g()"],
    ),
    "rule": (
        NOTE + f"create rule r as on insert to note do also {RAISE}",
        PRICE,
        ["insert into note values (2)"],
    ),
    "statement prepared in SQL": ("", PRICE, [f"prepare p as {RAISE}", "execute p"]),
    "cursor": (procedure(RAISE), PRICE, ["begin", "declare c cursor for select f()", "fetch c", "commit"]),
    "copy": ("", SHELF, [("copy item(id, shelf) from stdin", "G"), frame("d", b"40\t1\n") + COPY_DONE]),
    "statement too long to read": ("", PRICE, [RAISE + " " * 2**20]),
    "truncate": ("", PRICE, ["truncate item"]),
    "renamed column": ("", EVERYTHING, ["alter table item rename price to cost"]),
    "rewritten column": ("", PRICE, ["alter table item alter price type int using 0"]),
    "dropped table": ("", PRICE, ["drop table item"]),
    "swapped tables": (
        "create table spare (like item)",
        PRICE,
        ["alter table item rename to old; alter table spare rename to item"],
    ),
    "replaced view": ("create view v as select 1 n", "table v", ["create or replace view v as select 2 n"]),
    "replaced function": (
        "create function f() returns int language sql as 'select 1'",
        "select f()",
        ["create or replace function f() returns int language sql as 'select 2'"],
    ),
    "renamed label": (
        "create type e as enum ('a');" + keyed("e", "'a'"),
        "table keyed",
        ["alter type e rename value 'a' to 'b'"],
    ),
    "row security": ("", PRICE, ["alter table item enable row level security, force row level security"]),
    "revoked schema": ("", PRICE, ["revoke usage on schema public from app, guest"]),
    "ddl in a trigger": (
        NOTE
        + procedure("alter table item add extra int; return new", "function f() returns trigger")
        + "create trigger t after insert on note for each row execute function f()",
        EVERYTHING,
        ["insert into note values (2)"],
    ),
}
AFFECTING_CASES = [pytest.param(case, marks=needs_icu if "provider = icu" in AFFECTING[case][0] else ())
                   for case in AFFECTING]

# name: (set-up, read, write, the rules under which the result stays)
UNAFFECTING = {
    "another table": (NOTE, PRICE, "update note set body = body || 'x'", "coarse fine row"),
    "ddl on another table": (NOTE, PRICE, "alter table note add extra int", "coarse fine row"),
    "a temporary table": ("", PRICE, "create temp table t(n int primary key)", "coarse fine row"),
    "statistics": ("", PRICE, "vacuum analyze item", "coarse fine row"),
    "a rollback": ("", PRICE, f"begin; {RAISE}; rollback", "coarse fine row"),
    "another key": ("", PRICE, "delete from item where id = 2", "fine row"),
    "another key of a list": ("", "select price from item where id in (2, 3)", RAISE, "fine row"),
    "another text key": (keyed("text", "'a'"), by_key("b"), REKEY, "fine row"),
    "another uuid": (keyed("uuid", repr(UUID)), by_key("0" * 32), REKEY, "fine row"),
    "another half of a key": (
        "create table pair(a int, b int, primary key (a, b))",
        "select 1 from pair where a = 1 and b = 1",
        "insert into pair values (1, 2)",
        "fine row",
    ),
    "another group": ("", SHELF, "insert into item values (20, 2)", "row"),
    "another group's old row": (FULL, SHELF, "delete from item where id = 2", "row"),
    "a column that is not read": (FULL, SHELF, "update item set name = 'new'", "row"),
    "a key bound through a join": (
        NOTE,
        "select body from item join note on item = item.id where item.id = 1",
        "insert into note values (2, 2)",
        "row",
    ),
}


def write(client, requests):
    for request in requests:
        client.ask(*request) if isinstance(request, tuple) else client.ask(request)


@pytest.mark.parametrize("case", AFFECTING_CASES)
def test_a_write_through_the_edge_shows_at_once(truth, start_edge, case):
    setup, read, writes = AFFECTING[case]
    truth.do(setup)
    edge = start_edge()
    reader, writer = edge.connect(), edge.connect()
    before = edge.warm(reader, read)
    assert before == truth.ask(read)
    # A cache that only relies on being quick about it is caught while the invalidations are late.
    edge.news.down.delay = 0.03
    write(writer, writes)
    assert reader.ask(read) == truth.ask(read) != before


@pytest.mark.parametrize("case", AFFECTING_CASES)
def test_a_write_that_bypasses_the_edge_shows(truth, direct, start_edge, case):
    setup, read, writes = AFFECTING[case]
    truth.do(setup)
    edge = start_edge("--lease", "1h")
    reader = edge.connect()
    before = edge.warm(reader, read)
    write(direct(), writes)
    after = truth.ask(read)
    assert after != before
    eventually(lambda: reader.ask(read) == after, "the write shows")


@pytest.mark.parametrize("rule", ["coarse", "fine", "row"])
@pytest.mark.parametrize("case", UNAFFECTING)
def test_each_rule_keeps_just_what_it_can_tell_is_unaffected(truth, start_edge, case, rule):
    setup, read, change, keeping_rules = UNAFFECTING[case]
    truth.do(setup)
    edge = start_edge("--invalidation", rule)
    reader = edge.connect()
    edge.warm(reader, read)
    edge.connect().do(change)
    edge.await_caching()
    assert edge.is_local(reader, read) == (rule in keeping_rules.split())
    assert reader.ask(read) == truth.ask(read)


def test_a_write_through_one_edge_reaches_another(truth, start_edge):
    near, far = start_edge(), start_edge()
    reader = far.connect()
    far.warm(reader, PRICE)
    near.connect().do(RAISE)
    eventually(lambda: reader.ask(PRICE).value == "11", "the other edge drops its entry")


def test_an_edge_is_sent_no_changes_to_tables_that_it_does_not_cache(truth, edge):
    truth.do(NOTE)
    edge.settle()
    edge.warm(edge.connect(), PRICE)
    before = edge.news.down.bytes
    edge.connect().do("insert into note select n, n, repeat('x', 100) from generate_series(2, 900) n")
    assert edge.news.down.bytes - before < 10_000


@pytest.mark.parametrize("through_edge", [True, False])
def test_a_revoked_membership_shows(cluster, truth, edge, through_edge):
    cluster.sql("drop role if exists reader; create role reader; grant reader to guest")
    truth.do("grant select on item to reader")
    edge.settle()
    guest = edge.connect(user="guest")
    edge.warm(guest, PRICE)
    if through_edge:
        edge.connect(user="postgres").do("revoke reader from guest")
    else:
        cluster.sql("revoke reader from guest")
    eventually(lambda: guest.ask(PRICE).error == "42501", "the privilege is gone", 0 if through_edge else 20)


def test_a_result_does_not_outlive_a_view_that_is_gone_before_the_catalog_is_read(cluster, truth):
    truth.do("create schema other")
    with (contextlib.closing(Link(cluster.port)) as to_database,
          OriginService(cluster, db_options=f"port={to_database.port}") as origin,
          Edge(cluster, origin, "--lease", "1h") as edge):
        reader = edge.connect(options="-c search_path=other,public")
        edge.warm(reader, "select price from item where id = 2")
        # The service has seen that something changed, and is stopped at the first query of its reading.
        with to_database.up.held(marker=b"seeds(type, hazard)"):
            truth.do("create view other.item as select 1 id, -1 price")
            eventually(lambda: not to_database.up.flowing.is_set(), "the service starts to read the catalog")
            assert reader.ask(PRICE).value == "-1"
            truth.do("drop view other.item")
        edge.settle()
        assert edge.warm(reader, PRICE).value == "10"


def test_a_notification_does_not_overtake_the_write_that_it_announces(truth, edge):
    listener, reader = edge.connect(), edge.connect()
    listener.do("listen news")
    edge.warm(reader, PRICE)
    edge.news.down.delay = 0.2
    truth.do(f"{RAISE}; notify news")
    listener.receive("A")
    assert reader.ask(PRICE).value == "11"
