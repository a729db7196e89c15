"""The origin service takes no more than its share of the lock table, which the application needs too."""
import pytest

from deployment import make_cluster
from operating import await_log
from support.tests.servers import eventually

SHARE = 10
LOCKS_OF_A_WAITING_SERVICE = """
select count(*) from pg_locks where relation >= 16384 group by pid having not bool_and(granted)"""


@pytest.fixture(scope="module")
def cluster():
    with make_cluster(max_locks_per_transaction=SHARE, max_connections=50) as cluster:
        yield cluster


@pytest.mark.parametrize("definition, read", [
    ("create view v{n} as table t{n}", "table v29"),
    ("create table p{n}(); alter table p{n} enable row level security; "
     "create policy own on p{n} using (exists (table t{n}))", "table p29"),
    ("create function f{n}() returns bool return exists (table t{n})", "select f29()"),
], ids=["views", "policies", "functions"])
def test_definitions_are_read_a_few_at_a_time(cluster, truth, direct, start_edge, definition, read):
    truth.do(";".join(f"create table t{n}(); " + definition.format(n=n) for n in range(30)))
    edge, migration = start_edge(), direct()
    migration.do("begin; lock table t29")
    truth.do("create table news()")
    ((held,),) = eventually(lambda: truth.do(LOCKS_OF_A_WAITING_SERVICE).rows, "the service meets the lock")
    assert int(held) <= SHARE
    migration.do("commit")
    assert edge.warm(edge.connect(), read) == truth.do(read)


def test_only_a_view_that_needs_much_of_the_lock_table_is_forwarded(origin, truth, start_edge):
    truth.do("create table parted(n int) partition by list (n)")
    truth.do(";".join(f"create table t{n} partition of parted for values in ({n})" for n in range(60)))
    for name, count in (("huge", 60), ("large", 30)):
        truth.do(f"create view {name} as " + " union all ".join(f"table t{n}" for n in range(count)))
    truth.do("create view whole as table parted")
    edge = start_edge()
    client = edge.connect()
    for read in ("table large", "table whole"):
        edge.warm(client, read)
    assert not any(edge.is_local(client, "table huge") for _ in range(4))
    await_log(origin, "reads of 'huge' are not cached")
