"""With --report-waits, a client learns of the trips to the origin that its requests waited for."""
from collections import namedtuple

import pytest

from deployment import Edge
from protocol import SYNC, one_shot
from support.tests.servers import Cluster, eventually
from test_shared_misses import PRICE, send_behind

Waits = namedtuple("Waits", "trips remote_us transfer_us local_us")
NAME = b"cbc.waits\0"


class Session:
    def __init__(self, edge):
        self.client, self.totals = edge.connect(), None
        self.take(self.client.login)
        assert self.totals == (0, 0, 0, 0)

    def take(self, reply):
        """What the totals have gained."""
        before = self.totals or Waits(0, 0, 0, 0)
        if reply[-2][0] == "S" and reply[-2][1].startswith(NAME):
            self.totals = Waits(*map(int, reply.pop(-2)[1][len(NAME):-1].split(b",")))
        return Waits(*(new - old for new, old in zip(self.totals, before)))

    def ask(self, request):
        return self.take(self.client.do(request))


def test_nothing_is_reported_unless_asked_for(edge):
    client = edge.connect()
    assert not [body for kind, body in client.login + client.do(PRICE) if kind == "S" and NAME in body]


def test_misses_and_writes_make_a_trip_and_a_hit_adds_no_message(start_edge, truth):
    edge = start_edge("--report-waits")
    session = Session(edge)
    edge.wan.down.delay = 0.02
    for request in (PRICE, one_shot("update item set price = $1", 7) + SYNC):
        waits = session.ask(request)
        assert waits.trips == 1 and waits.remote_us >= 20_000 and waits.local_us == 0
    assert edge.warm(session.client, PRICE) == truth.ask(PRICE)


def test_a_shared_miss_is_a_trip_of_each_client(start_edge):
    edge = start_edge("--report-waits")
    leader, follower = Session(edge), Session(edge)
    with edge.wan.down.held():
        send_behind(edge, leader.client, [follower.client], PRICE)
    assert [each.take(each.client.receive()).trips for each in (leader, follower)] == [1, 1]
    assert edge.metric("shared_misses_total") == 1


@pytest.mark.parametrize("flags", [(), ("--mode", "pass-through")])
def test_a_pause_amid_a_reply_is_transfer_and_one_before_it_is_not(start_edge, flags):
    edge = start_edge("--report-waits", *flags)
    session = Session(edge)
    assert session.ask("select pg_sleep(0.05)").transfer_us == 0
    edge.wan.down.gap_before = b"second half"
    waits = session.ask("select 'first half, second half'")
    assert waits.trips == 1 and 0 < waits.transfer_us <= waits.remote_us


@pytest.mark.parametrize("flags", [(), ("--mode", "dedup")])
def test_a_row_that_streams_through_stays_whole(start_edge, truth, flags):
    session, request = Session(start_edge("--report-waits", *flags)), "select repeat('Z', 3000000)"
    reply = session.client.do(request)
    assert session.take(reply).trips == 1 and reply == truth.ask(request)


def test_a_slow_read_on_the_standby_is_no_trip(cluster, truth):
    with Cluster(standby_of=cluster, max_prepared_transactions=4, max_wal_senders=20) as standby, Edge(
            cluster, None, "--mode", "replica", "--replica", f"127.0.0.1:{standby.port}",
            "--report-waits") as edge:
        session = Session(edge)
        assert session.ask("update item set price = 7").trips == 1
        eventually(lambda: session.ask(PRICE).trips == 0, "the standby answers")
        waits = session.ask("select count(*) from item a, item b, item c, item d, item e, item f")
        assert waits.trips == waits.remote_us == 0 and waits.local_us > 0
