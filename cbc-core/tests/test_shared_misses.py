"""Identical misses that are under way together share one trip."""
import pytest

from deployment import make_cluster
from link import Direction
from protocol import SYNC, one_shot, query
from support.tests.servers import eventually

PRICE = "select price from item where id = 1"


@pytest.fixture(scope="module")
def cluster():
    """An ANALYZE would put the results that are under way in doubt."""
    with make_cluster(autovacuum="off") as cluster:
        yield cluster


@pytest.fixture
def edge(start_edge):
    return start_edge("--lease", "1h")


def send_and_await_reading(client, request):
    """The edge answers the Sync itself, and has dealt with the request behind it before that reply leaves."""
    client.do(SYNC + (query(request) if isinstance(request, str) else request))


def send_behind(edge, leader, followers, request):
    """Returns once the leader's request has left, and the others wait for its reply.

    Nothing is shared while hits are paused, as they may be after a login. And a template's first trip is
    shared only while the edge hears of no new WAL, which PostgreSQL may write at any time.
    """
    edge.await_caching()
    with edge.news.down.held():
        # The thread that answers this is the one that reads the news, so it has read what got through.
        assert edge.metric("caching")
        before = edge.wan.up.bytes
        leader.send(request)
        eventually(lambda: edge.wan.up.bytes > before, "the first miss has left")
        with edge.no_trip():
            for follower in followers:
                send_and_await_reading(follower, request)


@pytest.mark.parametrize("is_cold", [True, False])
def test_many_clients_send_one_query(edge, is_cold):
    leader, *followers = [edge.connect() for _ in range(8)]
    request = PRICE if is_cold else one_shot("select price from item where id = $1", 1) + SYNC
    if not is_cold:
        edge.warm(leader, one_shot("select price from item where id = $1", 2) + SYNC)
    followers[0].do("begin")
    with edge.wan.down.held():
        send_behind(edge, leader, followers, request)
    assert [client.receive().value for client in (leader, *followers)] == ["10"] * 8
    assert edge.metric("shared_misses_total") == 7


def test_a_client_does_not_join_a_trip_that_began_before_its_write(edge):
    leader = edge.connect()
    # A connection keeps the direction that it began with, so this one holds only the leader's replies.
    to_leader, edge.wan.down = edge.wan.down, Direction()
    writer = edge.connect()
    edge.warm(leader, "select price from item where id = 2")
    with to_leader.held():
        before = to_leader.bytes
        leader.send(PRICE)
        eventually(lambda: to_leader.bytes > before, "the old price is on its way")
        writer.do("update item set price = 11")
        edge.await_caching()
        send_and_await_reading(writer, PRICE)
    assert (leader.receive().value, writer.receive().value) == ("10", "11")


@pytest.mark.parametrize("mishap", ["cancel", "close"])
def test_the_others_go_on_when_the_first_fails(truth, edge, mishap):
    leader, *followers = [edge.connect() for _ in range(3)]
    truth.do("begin", "lock item")
    send_behind(edge, leader, followers, PRICE)
    eventually(lambda: truth.ask("select from pg_locks where not granted").rows, "the first waits")
    getattr(leader, mishap)()
    truth.do("commit")
    assert [follower.receive().value for follower in followers] == ["10", "10"]


def test_an_error_is_each_clients_own(edge):
    leader, follower = edge.connect(), edge.connect()
    follower.do("begin")
    with edge.wan.down.held():
        send_behind(edge, leader, [follower], "select 1 / (id - 1) from item")
    assert leader.receive()[-2:] == [("E", "22012"), ("Z", b"I")]
    assert follower.receive()[-2:] == [("E", "22012"), ("Z", b"E")]


def test_a_waiting_client_can_be_cancelled(truth, edge):
    leader, follower = edge.connect(), edge.connect()
    follower.do("begin")
    truth.do("begin", "lock item")
    send_behind(edge, leader, [follower], PRICE)
    follower.cancel()
    assert follower.receive() == [("E", "57014"), ("Z", b"E")]
    truth.do("commit")
    assert leader.receive().value == follower.do("rollback", PRICE).value == "10"
