"""Replies that cross the relay link as digests."""
import contextlib
import signal
import threading

import pytest

from deployment import Edge, OriginService, make_cluster
from operating import await_log, refusal
from protocol import COPY_DONE, FLUSH, SYNC, frame, one_shot, query
from support.tests.servers import eventually

DEDUP = ("--mode", "dedup")
DOCUMENTS = """
create table document as
select id, (select string_agg(md5(id || ':' || part), '') from generate_series(1, 31) part) body
from generate_series(1, 500) id;
alter table document add primary key (id)
"""
IN_ORDER = "select * from document order by id"
SHUFFLED = "select * from document order by md5(id::text)"


@pytest.fixture
def documents(truth):
    truth.do(DOCUMENTS)
    return truth


@pytest.fixture
def edge(start_edge, documents):
    return start_edge(*DEDUP)


def cost(edge, client, truth, request):
    """The bytes that came down the link, for a reply that must be the database's own."""
    before = edge.news.down.bytes
    with edge.no_trip():
        assert client.ask(request) == truth.ask(request)
    return edge.news.down.bytes - before


def test_a_result_crosses_once_for_all_of_an_edges_connections(edge, truth):
    request = IN_ORDER + " limit 20"
    assert cost(edge, edge.connect(), truth, request) > 20_000
    assert cost(edge, edge.connect(), truth, request) < 400
    assert edge.metric("dedup_whole_hits_total") + edge.metric("dedup_fragment_hits_total") > 0
    assert "MB of replies came as" in edge.http("/")


@pytest.mark.parametrize("flags, least, most", [
    ((), 0, 0.03), (("--chunking", "rabin"), 0.85, 1.05), (("--dedup-memory", "100kB"), 0.8, 1.05),
    (("--compression", "zstd"), 0, 0.06), (("--chunking", "none", "--compression", "zstd-long"), 0, 0.2)])
def test_what_a_new_order_of_the_same_rows_costs(start_edge, documents, flags, least, most):
    edge = start_edge(*DEDUP, *flags)
    client = edge.connect()
    first = cost(edge, client, documents, IN_ORDER)
    assert least < cost(edge, client, documents, SHUFFLED) / first < most


def test_a_write_that_bypasses_the_edge_shows_at_once_and_only_its_row_is_sent(edge, truth):
    client = edge.connect()
    first = cost(edge, client, truth, IN_ORDER)
    truth.do("update document set body = reverse(body) where id = 250")
    assert 1000 < cost(edge, client, truth, IN_ORDER) < first / 50


@pytest.mark.parametrize("threads", [1, 3])
def test_beneath_the_cache_an_invalidated_result_costs_its_changed_rows(start_edge, documents, threads):
    edge = start_edge("--dedup", "--threads", threads)
    clients = [edge.connect() for _ in range(3)]
    first = cost(edge, clients[0], documents, IN_ORDER)
    eventually(lambda: clients[0].ask(IN_ORDER) and edge.metric("hits_total"), "the result is cached")
    clients[1].do("update document set body = reverse(body) where id = 250")
    misses = edge.metric("misses_total")
    assert 1000 < cost(edge, clients[2], documents, IN_ORDER) < first / 50
    assert edge.metric("misses_total") == misses + 1


def test_a_purge_that_crosses_a_reply_costs_a_fetch_and_no_wrong_byte(edge, truth):
    client, request = edge.connect(), IN_ORDER + " limit 20"
    cost(edge, client, truth, request)
    with edge.news.down.held():
        before = edge.news.down.bytes
        client.send(request)
        eventually(lambda: edge.news.down.bytes > before, "the digests are on their way")
        edge.http("/purge", "POST")
        eventually(lambda: edge.metric("dedup_bytes") == 0, "the store is empty")
    assert client.receive() == truth.ask(request)
    assert edge.metric("dedup_fetches_total") == 1
    assert cost(edge, client, truth, request) < 400


def test_sighup_makes_the_service_forget_what_edges_hold(edge, origin, truth):
    client = edge.connect()
    first = cost(edge, client, truth, IN_ORDER)
    origin.process.send_signal(signal.SIGHUP)
    eventually(lambda: cost(edge, client, truth, IN_ORDER) > first / 2, "the rows are sent again")
    assert edge.metric("dedup_fetches_total") == 0


def test_sessions_end_with_the_service_and_new_ones_go_direct_until_it_is_back(cluster, documents):
    with OriginService(cluster, "--changes", "none") as service, Edge(cluster, service, *DEDUP) as edge:
        client = edge.connect()
        client.do(IN_ORDER, "begin", "delete from document")
        service.stop(signal.SIGKILL)
        assert client.ask("commit").kinds == "."
        assert edge.connect().ask(IN_ORDER) == documents.ask(IN_ORDER)
        assert (edge.metric("dedup_up"), edge.metric("dedup_direct_logins_total")) == (0, 1)
        assert "<strong>down</strong>" in edge.http("/")
        service.start()
        eventually(lambda: edge.metric("dedup_up"), "the link is back")
        assert cost(edge, edge.connect(), documents, IN_ORDER) > 500_000


def test_logins_go_round_a_silent_link_and_sessions_outlast_it(edge, truth):
    earlier = edge.connect()
    with edge.news.down.held():
        assert edge.connect().ask("select 1").value == "1"
        assert edge.connect().ask("select 2").value == "2"
        assert (edge.metric("dedup_up"), edge.metric("dedup_direct_logins_total")) == (0, 2)
    eventually(lambda: edge.metric("dedup_up"), "the link is heard again")
    assert cost(edge, earlier, truth, IN_ORDER) > 500_000
    assert cost(edge, edge.connect(), truth, IN_ORDER) < 20_000


def test_the_database_connections_of_a_killed_edge_are_closed(edge, truth):
    backend = edge.connect().ask("select pg_backend_pid()").value
    edge.stop(signal.SIGKILL)
    listed = f"select from pg_stat_activity where pid = {backend}"
    eventually(lambda: not truth.ask(listed).rows, "it has gone")


def test_a_query_is_cancelled_over_the_link(edge, truth):
    client = edge.connect()
    with edge.no_trip():
        client.send("select pg_sleep(30)")
        sleeping = "select from pg_stat_activity where wait_event = 'PgSleep'"
        eventually(lambda: truth.ask(sleeping).rows, "it runs")
        client.cancel()
        assert client.receive().error == "57014"


def test_rows_arrive_while_their_query_still_runs(edge, truth):
    truth.do("select pg_advisory_lock(1)")
    client = edge.connect()
    client.send("select body from document where id < 20 union all select pg_advisory_lock(1)::text")
    assert client.receive("D").kinds == "TD"
    truth.do("select pg_advisory_unlock(1)")
    assert len(client.receive().rows) == 19


def test_flush_notifications_and_last_words_are_not_held_back(edge, truth):
    client = edge.connect()
    assert client.ask(one_shot("select 1") + FLUSH, last="C").value == "1"
    client.do(SYNC, "listen news")
    truth.do("notify news")
    assert client.receive("A").kinds == "A"
    assert client.ask("select pg_terminate_backend(pg_backend_pid())").error == "57P01"


def test_more_than_a_window_crosses_in_both_directions(edge, truth):
    client, text = edge.connect(), "".join(map(str, range(1_500_000)))
    assert client.ask(f"select '{text}'").value == text
    rows = b"".join(frame("d", f"{1000 + n}\t{text[n:n + 1000]}\n".encode()) for n in range(6000))
    client.do(query("copy document from stdin") + rows + COPY_DONE)
    assert client.ask("copy document to stdout") == truth.ask("copy document to stdout")


def test_a_client_that_does_not_read_stops_its_own_query_and_nobody_elses(edge, truth):
    edge.connect().send("select repeat('x', 1000), generate_series(1, 100000000)")
    blocked = "select from pg_stat_activity where wait_event = 'ClientWrite'"
    eventually(lambda: edge.metric("dedup_reply_bytes_total") > 4e6 and truth.ask(blocked).rows, "it waits")
    assert edge.connect().ask(IN_ORDER) == truth.ask(IN_ORDER)
    assert edge.metric("dedup_reply_bytes_total") < 50e6


@pytest.mark.parametrize("threads", [1, 3])
def test_many_clients_get_their_own_replies_from_a_small_store_that_is_purged(start_edge, documents, threads):
    edge = start_edge(*DEDUP, "--threads", threads, "--dedup-memory", "200kB", "--compression", "zstd")
    requests = [f"{SHUFFLED} offset {n * 10} limit {n * 7}" for n in range(20)]
    expected, same = [documents.ask(request) for request in requests], []

    def ask_all(client, step):
        same.extend(client.ask(requests[n * step % 20]) == expected[n * step % 20] for n in range(40))

    askers = [threading.Thread(target=ask_all, args=(edge.connect(), step)) for step in range(1, 7)]
    for asker in askers:
        asker.start()
    while any(asker.is_alive() for asker in askers):
        edge.http("/purge", "POST")
        askers[0].join(0.02)
    assert same == [True] * 240


def test_a_service_that_only_relays_needs_no_logical_wal_and_serves_no_cache():
    with contextlib.ExitStack() as stack:
        plain = stack.enter_context(make_cluster(wal_level="replica"))
        service = stack.enter_context(OriginService(plain, "--changes", "none"))
        edge = stack.enter_context(Edge(plain, service, *DEDUP))
        with edge.no_trip():
            assert edge.connect().ask("select 1").value == "1"
        await_log(stack.enter_context(Edge(plain, service)), "it was started with --changes none")


def test_a_service_may_decline_to_relay(cluster, truth):
    with OriginService(cluster, "--relay", "off") as service, Edge(cluster, service, *DEDUP) as edge:
        await_log(edge, "it was started with --relay off")
        assert edge.connect().ask("select 1").value == "1"


@pytest.mark.parametrize("flags, words", [
    (["--mode", "dedup"], "needs --origin"),
    (["--mode", "pass-through", "--dedup"], "use --mode dedup"),
    (["--origin", "127.0.0.1:1", "--chunking", "rabin"], "needs --mode dedup, or --dedup"),
    (["--origin", "127.0.0.1:1", *DEDUP, "--rabin-minimum", "8KiB"], "to be below --rabin-average"),
    ([*DEDUP, "--rabin-average", "1MB"], "64B to 64KiB"),
    ([*DEDUP, "--chunking", "row"], "rows")])
def test_flags_that_do_not_fit_are_refused(flags, words):
    assert words in refusal("edge", "--check", "--upstream", "127.0.0.1:1", *flags)
