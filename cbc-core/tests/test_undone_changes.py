"""A result is valid for the catalog in which it was computed, however briefly that lasted."""
import contextlib
import signal

import pytest

from protocol import SYNC, describe_statement, parse
from support.tests.servers import eventually

READ = "select id, abs(price::int2) from item where id < 3 order by id"
SETUP = """
create schema other; grant usage on schema other to guest; create table log(n int);
create table child(like item); insert into child values (0, 0, 0, '');
alter table item enable row level security; create policy first on item using (id = 1);
grant select on item to guest
"""
# The database, the change and its undoing.
CHANGES = {
    "membership": ("postgres", "grant clerk to guest", "revoke clerk from guest"),
    "attribute": ("postgres", "alter role guest bypassrls", "alter role guest nobypassrls"),
    "superuser": ("postgres", "alter role guest superuser", "alter role guest nosuperuser"),
    "policy": ("app", "create policy any_row on item using (true)", "drop policy any_row on item"),
    "row security": ("app", "alter table item disable row level security",
                     "alter table item enable row level security"),
    "child": ("app", "update child set id = 1; alter table child inherit item",
              "alter table child no inherit item"),
    "shadowing table": ("app", "create table other.item as table child; grant select on other.item to guest",
                        "drop table other.item"),
    "shadowing schema": ("app", "create schema guest; grant usage on schema guest to guest;"
                         "create view guest.item as table child; grant select on guest.item to guest",
                         "drop schema guest cascade"),
    "shadowing function": ("app", "create function other.abs(int2) returns int2 return 7::int2",
                           "drop function other.abs"),
    "shadowing operator": ("app",
                           "create operator other.< (leftarg = int, rightarg = int, function = int4gt)",
                           "drop operator other.< (int, int)"),
}
PATH = "-c search_path=guest,other,pg_catalog,public"


@contextlib.contextmanager
def unseen(origin, edge):
    origin.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        origin.process.send_signal(signal.SIGCONT)
    edge.settle()


@pytest.fixture(scope="module", autouse=True)
def clerk(cluster):
    cluster.sql("create role clerk")


@pytest.mark.parametrize("kind", CHANGES)
def test_what_was_read_during_a_change_that_nobody_saw_is_not_kept(truth, direct, origin, edge, kind):
    """Each change commits together with a row, so that the stream shows nothing unusual."""
    database, change, undoing = CHANGES[kind]
    truth.do(SETUP, "create policy clerks on item to clerk using (true)")
    truth.do("alter table child inherit item; alter table child no inherit item")
    admin = direct(user="postgres", database=database)
    row = "; insert into log values (1)" * (database == "app")
    client, twin = edge.connect(user="guest", options=PATH), direct(user="guest", options=PATH)
    edge.warm(client, READ.replace("3", "4"))
    usual = twin.ask(READ)
    with unseen(origin, edge):
        admin.do(change + row)
        assert client.ask(READ) != usual
        admin.do(undoing + row)
    assert edge.warm(client, READ) == usual


def test_a_role_that_was_lent_gives_no_rights_to_the_local_tables(truth, direct, origin, start_edge):
    truth.do("grant select on item to clerk")
    edge, admin = start_edge("--mode", "content-aware"), direct(user="postgres", database="postgres")
    owner, client = edge.connect(), edge.connect(user="guest")
    eventually(lambda: owner.do("select price from item") and edge.metric("local_hits_total"), "it is copied")
    with unseen(origin, edge):
        admin.do("grant clerk to guest")
        client.do("select price from item")
        admin.do("revoke clerk from guest")
    assert client.ask("select price from item").error == "42501"


def test_a_description_from_a_lent_role_is_not_given_again(truth, direct, origin, edge):
    truth.do("create schema other; create table other.pay(secret int); grant usage on schema other to clerk")
    edge.settle()
    admin, client = direct(user="postgres", database="postgres"), edge.connect(user="guest")
    describe = parse("table other.pay") + describe_statement() + SYNC
    with unseen(origin, edge):
        admin.do("grant clerk to guest")
        client.do(describe)
        admin.do("revoke clerk from guest")
    assert edge.connect(user="guest").ask(describe).error == "42501"


def test_a_search_path_from_a_lent_role_is_read_again(truth, direct, origin, edge):
    truth.do("create schema other; create table other.item as table item;"
             "grant usage on schema other to clerk; grant select on item, other.item to guest")
    edge.settle()
    admin = direct(user="postgres", database="postgres")
    with unseen(origin, edge):
        admin.do("grant clerk to guest")
        client, twin = (connect(user="guest", options=PATH) for connect in (edge.connect, direct))
        twin.do(READ)
        admin.do("revoke clerk from guest")
    edge.warm(client, READ)
    edge.connect().do("delete from item")
    assert client.ask(READ) == twin.ask(READ)  # Before 16, PostgreSQL itself keeps the old path.


@pytest.mark.parametrize("work", ["vacuum analyze item", "create temp table t as table item", "select 1 / 0"])
def test_work_that_changes_no_result_drops_none(truth, edge, work):
    client = edge.connect()
    edge.warm(client, READ)
    truth.ask(work)
    edge.settle()
    hits = edge.metric("hits_total")
    client.do(READ)
    assert edge.metric("hits_total") == hits + 1
