"""The origin service gives up its slot before that keeps too much WAL, and only then."""
import contextlib
import subprocess

import pytest

from deployment import PROXY, Edge, OriginService, make_cluster
from operating import await_log
from support.tests.servers import eventually, free_port
from test_change_stream import SLOTS, WAITS_FOR_WRITER
from test_faults import PRICE, RAISE, stopped_walsender

GAVE_UP = "gave up caching"
MAX_WAL_SIZE = 32 << 20
SEGMENT = 16 << 20


@pytest.fixture(scope="module")
def cluster():
    with make_cluster(max_wal_size="32MB", min_wal_size="32MB", wal_init_zero="off") as cluster:
        yield cluster


@pytest.fixture
def origin(cluster):
    with OriginService(cluster) as origin:
        yield origin
    eventually(lambda: not cluster.sql(SLOTS), "the slot is gone")


@pytest.fixture
def elsewhere(direct):
    """A client of another database than the one that is followed."""
    return direct(user="postgres", database="postgres")


def use_up_segments(cluster, count):
    for _ in range(count):
        cluster.sql("select pg_logical_emit_message(true, 'test', ''), pg_switch_wal()")
        cluster.sql("checkpoint")


def assert_wal_is_freed(cluster):
    eventually(lambda: not cluster.sql(SLOTS), "the slot is gone")
    use_up_segments(cluster, 4)
    assert cluster.sql(SLOTS) == []
    assert cluster.sql("select sum(size) from pg_ls_waldir()")[0][0] <= MAX_WAL_SIZE + SEGMENT


@pytest.mark.parametrize("forgetting, ending, named", [
    ("", "commit", "in the database postgres"),
    ("prepare transaction 'forgotten'", "commit prepared 'forgotten'", "prepared transaction 'forgotten'"),
], ids=["open", "prepared"])
def test_caching_pauses_for_a_forgotten_transaction(cluster, origin, edge, truth, elsewhere, forgetting,
                                                    ending, named):
    client = edge.connect()
    edge.warm(client, PRICE)
    elsewhere.do("begin", "create table forgotten(); drop table forgotten", forgetting)
    try:
        use_up_segments(cluster, 3)
        await_log(origin, GAVE_UP)
        await_log(edge, named)
        assert named in origin.log.read_text()
        assert_wal_is_freed(cluster)
        truth.do(RAISE)
        assert client.ask(PRICE).value == "11"
    finally:
        elsewhere.do(ending)
    assert edge.warm(client, PRICE).value == "11"


@contextlib.contextmanager
def starting_service(cluster):
    log = cluster.folder / "starting.log"
    command = [PROXY, "origin", "--db", cluster.dsn("app", "cbc"), "--listen", f"127.0.0.1:{free_port()}"]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as service:
        service.log = log
        try:
            yield service
        finally:
            service.terminate()
    assert service.returncode == 0, log.read_text()


def test_a_slot_that_is_still_being_made_is_given_up_too(cluster, elsewhere):
    elsewhere.do("begin", "select pg_current_xact_id()")
    with starting_service(cluster) as service:
        eventually(lambda: cluster.sql(WAITS_FOR_WRITER), "the slot waits")
        use_up_segments(cluster, 3)
        await_log(service, GAVE_UP)
        assert_wal_is_freed(cluster)
        elsewhere.do("commit")
        await_log(service, "following the database")


def test_a_stream_that_falls_behind_starts_anew(cluster, origin, edge, truth):
    client = edge.connect()
    edge.warm(client, PRICE)
    with stopped_walsender(cluster):
        truth.do(RAISE)
        use_up_segments(cluster, 6)
        await_log(origin, "the stream had fallen behind")
    await_log(edge, "given up caching")
    assert edge.warm(client, PRICE).value == "11"


def test_a_wal_sender_that_waits_for_a_lock_does_not_keep_its_slot(cluster, edge, truth, direct):
    client, locker = edge.connect(), direct(user="postgres")
    (slot,), = cluster.sql(SLOTS)
    truth.do("create type mood as enum ('calm'); create table moods(m mood)")
    # The WAL sender needs this catalog to print the row, and the writer has its value already.
    truth.do("begin", "insert into moods values ('calm')")
    locker.do("begin", "lock pg_enum")
    truth.do("commit")
    use_up_segments(cluster, 6)
    eventually(lambda: (slot,) not in cluster.sql(SLOTS), "the slot is gone")
    locker.do("commit")
    assert edge.warm(client, PRICE).value == "10"


def test_writes_that_the_service_keeps_up_with_never_stop_it(cluster, origin, direct):
    (slot,), = cluster.sql(SLOTS)
    # Their transactions overlap, so there is one open at each checkpoint.
    old, new = direct(), direct()
    old.do("begin")
    for _ in range(12):
        new.do("begin", "select pg_logical_emit_message(true, 'test', '')")
        old.do("commit")
        old, new = new, old
        use_up_segments(cluster, 1)
        (end,), = cluster.sql("select pg_current_wal_flush_lsn()")
        eventually(lambda: cluster.sql("select from pg_stat_replication where sent_lsn >= %s", [end]),
                   "the stream has caught up")
    assert cluster.sql(SLOTS) == [(slot,)] and GAVE_UP not in origin.log.read_text()


def test_the_bound_holds_for_a_role_that_may_neither_see_checkpoints_nor_end_processes(cluster, elsewhere):
    cluster.sql("create database guarded")
    cluster.sql("revoke all on function pg_control_checkpoint, pg_terminate_backend from public",
                database="guarded")
    with OriginService(cluster, database="guarded") as origin:
        elsewhere.do("begin", "create table forgotten()")
        use_up_segments(cluster, 7)
        await_log(origin, GAVE_UP)
        assert_wal_is_freed(cluster)


def test_no_slot_outlives_its_watchdog(cluster, origin, truth):
    with Edge(cluster, origin) as edge:
        (slot,), = cluster.sql(SLOTS)
        cluster.sql("select pg_terminate_backend(pid) from pg_stat_activity "
                    "where application_name = 'cbc-proxy watchdog'")
        eventually(lambda: (slot,) not in cluster.sql(SLOTS), "the slot is gone")
        assert edge.warm(edge.connect(), PRICE).value == "10"
