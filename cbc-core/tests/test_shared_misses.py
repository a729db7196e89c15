"""Identical misses that are under way together share one trip."""
import time

import pytest

from protocol import SYNC, one_shot
from support.tests.servers import eventually

PRICE = "select price from item where id = 1"


def send_behind(edge, leader, followers, request):
    """Returns once the leader's request has left, and the others have had time to."""
    before = edge.wan.up.bytes
    leader.send(request)
    eventually(lambda: edge.wan.up.bytes > before, "the first miss has left")
    for follower in followers:
        follower.send(request)
    time.sleep(0.3)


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


def test_a_client_does_not_join_a_trip_that_began_before_its_write(truth, edge):
    slow = "select price, (select count(*) from generate_series(1, 3000000)) from item where id = 1"
    leader, writer = edge.connect(), edge.connect()
    edge.warm(leader, PRICE)
    leader.send(slow)
    eventually(
        lambda: truth.ask(
            "select from pg_stat_activity where query like 'select price, %' and backend_xmin is not null"
        ).rows,
        "it has its snapshot",
    )
    writer.do("update item set price = 11")
    assert writer.ask(slow).rows[0][0] == "11"
    assert leader.receive().rows[0][0] == "10"


@pytest.mark.parametrize("mishap", ["cancel", "close"])
def test_the_others_go_on_when_the_first_fails(truth, edge, mishap):
    leader, *followers = [edge.connect() for _ in range(3)]
    truth.do("begin", "lock item")
    send_behind(edge, leader, followers, PRICE)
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
