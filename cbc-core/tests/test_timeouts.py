"""Each timeout acts as it does without an edge."""
import time

import pytest

from protocol import FLUSH, SYNC, one_shot, query
from support.tests.versions import needs_postgres

PRICE = "select price from item where id = 1"
TIMEOUT = 0.8


def session_with(edge, timeout):
    client = edge.connect(options=f"-c {timeout}={TIMEOUT * 1000:.0f}")
    edge.warm(client, PRICE)
    return client


@pytest.mark.parametrize("timeout, opening, code", [
    ("idle_session_timeout", [], "57P05"),
    ("idle_in_transaction_session_timeout", ["begin"], "25P03"),
    ("idle_in_transaction_session_timeout", ["begin", "select now()"], "25P03"),
])
def test_a_session_that_only_hits_is_busy_until_it_stops(edge, timeout, opening, code):
    client = session_with(edge, timeout)
    for request in opening:
        client.do(request)
    hits = edge.metric("hits_total")
    for _ in range(12):
        time.sleep(TIMEOUT / 8)
        stopped_at = time.monotonic()
        client.do(PRICE)
    assert edge.metric("hits_total") - hits >= 10
    assert client.receive().error == code
    assert time.monotonic() - stopped_at >= TIMEOUT


@pytest.mark.parametrize("opening, last, ending", [
    (query("begin"), "Z", query("commit")), (one_shot(PRICE) + FLUSH, "C", SYNC),
])
def test_a_session_in_a_transaction_that_the_origin_lacks_is_not_idle(edge, opening, last, ending):
    client = session_with(edge, "idle_session_timeout")
    edge.warm(client, one_shot(PRICE) + SYNC)
    assert client.ask(opening, last).error is None
    time.sleep(1.5 * TIMEOUT)
    client.do(one_shot("update item set price = 0") + SYNC, ending)


@needs_postgres(17)
def test_transaction_timeout_runs_from_the_begin(edge):
    client = session_with(edge, "transaction_timeout")
    client.do("begin", PRICE)
    assert client.receive().error == "25P04"


def test_a_session_with_a_timeout_still_ends_with_its_backend(truth, edge):
    client = edge.connect(options="-c idle_session_timeout=1h", application_name="doomed")
    edge.warm(client, PRICE)
    truth.do("select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'doomed'")
    assert client.receive() == [("E", "57P01"), (".", b"")]
