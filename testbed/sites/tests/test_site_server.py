"""The server and its pool: start-up, waiting, lost connections and the end."""
import contextlib
import select
import signal
import socket
import socketserver
import threading

import pytest

from support.tests.servers import free_port
from testbed.sites.tests.board import USER, run_site

STORY = {**USER, "title": "A title", "body": "A body", "category": 5}


class CountingRelay(socketserver.ThreadingTCPServer):
    """Counts round trips to PostgreSQL, and passes nothing on until `clients` have connected."""
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, upstream_port, clients):
        super().__init__(("127.0.0.1", 0), None)
        self.upstream_port, self.all_here, self.round_trips = upstream_port, threading.Barrier(clients), []

    def finish_request(self, client, address):
        self.all_here.wait(20)
        with socket.create_connection(("127.0.0.1", self.upstream_port)) as server:
            last = server
            with contextlib.suppress(ConnectionError):
                while data := (source := select.select([client, server], [], [])[0][0]).recv(1 << 20):
                    if source is client and last is server:
                        self.round_trips.append(address)
                    last = source
                    (server if source is client else client).sendall(data)


def test_the_pool_opens_in_parallel_in_three_round_trips_and_a_query_takes_one(new_board):
    board = new_board().load()
    with CountingRelay(board.cluster.port, clients=8) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.01], daemon=True).start()
        board.serve(pool=8, dsn=f"{board.dsn} port={relay.server_address[1]}")
        relay.shutdown()
        # The offer of TLS, the login, and all the statements.
        assert len(relay.round_trips) == 8 * 3
        assert board.fetch("/").queries == 11
        assert len(relay.round_trips) == 8 * 3 + 11
        board.server.stop()


def test_an_exhausted_pool_stops_no_other_page_and_serves_its_waiters_in_order(new_board):
    board = new_board().load().serve(pool=1, threads=1)
    waiters = [board.client() for _ in range(8)]
    with board.locked("users"):
        for number, client in enumerate(waiters):
            client.ask("/StoreStory", {**STORY, "title": f"Waiter {number}"})
            assert board.fetch("/Browse").status == 200
        board.await_blocked(1)
    assert [client.page().status for client in waiters] == [200] * 8
    stored = board.sql("SELECT title FROM submissions WHERE id > 20 ORDER BY id")
    assert stored == [(f"Waiter {n}",) for n in range(8)]


def test_a_page_that_waits_for_the_database_holds_no_thread(new_board):
    board = new_board().load().serve(pool=2, threads=1)
    with board.locked("stories"):
        waiting = board.client().ask("/")
        board.await_blocked(1)
        assert board.fetch("/BrowseCategories").status == 200
    assert waiting.page().status == 200


def test_connections_lost_while_idle_cost_no_request(board):
    board.end_connections()
    assert board.fetch("/StoreStory", STORY).status == 200
    board.end_connections()
    assert board.fetch("/AcceptStory?submission=21", {}).status == 200


@pytest.mark.parametrize("target, form, status", [("/ReviewStories", None, 200), ("/StoreStory", STORY, 503)])
def test_a_read_that_loses_its_connection_is_repeated_and_a_write_is_not(board, target, form, status):
    with board.locked("submissions"):
        client = board.client().ask(target, form)
        board.await_blocked(1)
        board.end_connections()
    assert client.page().status == status
    assert board.value("SELECT count(*) FROM submissions") == 20


def test_the_site_outlasts_a_restart_of_the_database(board):
    board.cluster.server.stop()
    try:
        assert [board.fetch("/").status for _ in range(6)] == [503] * 6
        assert board.fetch("/Search").status == 200
    finally:
        board.cluster.server.start()
        board.cluster.await_ready()
    assert board.fetch("/").status == 200


def test_a_form_larger_than_a_socket_buffer_reaches_the_database_whole(board):
    assert board.fetch("/StoreStory", {**STORY, "body": "x" * 1_000_000}).status == 200
    assert "x" * 1_000_000 in board.fetch("/ReviewStories").text


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_site_even_while_pages_wait(board, how):
    with board.locked("stories"):
        for _ in range(8):
            board.client().ask("/")
        board.await_blocked(4)
        assert board.server.stop(how) == 0


def test_a_site_that_cannot_start_says_why(new_board):
    empty, listen = new_board(), ["--listen", f"127.0.0.1:{free_port()}"]
    assert "fill it first with" in run_site(empty.dsn, *listen).stderr
    assert "Connection refused" in run_site(f"host=127.0.0.1 port={free_port()}", *listen).stderr
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        assert "did not answer" in run_site(f"host=127.0.0.1 port={port} connect_timeout=1", *listen).stderr
        assert "Address already in use" in run_site(empty.dsn, "--listen", f"127.0.0.1:{port}").stderr
