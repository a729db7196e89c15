"""Stopping an edge, the sockets that it serves, and its limits."""
import contextlib
import re
import signal
import socket
import subprocess

import pytest

from deployment import PROXY, Edge, Program
from operating import await_log, refusal
from protocol import FLUSH, SYNC, Client, frame, one_shot, query, startup_packet
from support.tests.servers import PG_BIN, Cluster, eventually, free_port

READ = "select price from item where id = 1"


@pytest.fixture(scope="module")
def standby(cluster):
    with Cluster(standby_of=cluster, max_prepared_transactions=4, max_wal_senders=20) as standby:
        yield standby


@pytest.fixture(params=["content-blind", "pass-through", "replica"])
def start_in_mode(request, cluster, origin, truth):
    flags = ["--mode", request.param]
    if request.param == "replica":
        flags += ["--replica", f"127.0.0.1:{request.getfixturevalue('standby').port}"]
    with contextlib.ExitStack() as edges:
        yield lambda *more: edges.enter_context(Edge(cluster, origin, *flags, *more))


def assert_is_dismissed(client):
    assert client.receive() == [("E", "57P01"), (".", b"")]


def test_sigterm_lets_each_session_finish_its_work_and_then_ends(start_in_mode, cluster, truth):
    edge = start_in_mode("--drain-timeout", "1h")
    idle, in_block, just_begun, running, copying, amid = (edge.connect() for _ in range(6))
    idle.do("select 1")
    in_block.do("begin", "update item set price = 11 where id = 1")
    just_begun.do("begin")
    truth.do("select pg_advisory_lock(1)")
    running.send("update item set price = 21 where id = 2 and pg_advisory_lock(1)::text = ''")
    eventually(lambda: cluster.sql("select 1 from pg_locks where not granted"), "the update waits")
    copying.ask("copy item(id) from stdin", last="G")
    amid.ask(one_shot("update item set price = 31 where id = 3") + FLUSH, last="C")

    edge.process.send_signal(signal.SIGTERM)
    assert_is_dismissed(idle)
    with pytest.raises(ConnectionRefusedError):
        edge.connect()
    truth.do("select pg_advisory_unlock(1)")
    assert running.receive().kinds == "CZ"
    in_block.do("commit")
    just_begun.do("select 1", "commit")
    copying.do(frame("d", b"10\n") + frame("c"))
    amid.do(SYNC)
    for client in (running, in_block, just_begun, copying, amid):
        assert_is_dismissed(client)
    assert edge.process.wait(30) == 0
    assert truth.do("select sum(price), count(*) from item").rows == [("453", "10")]


def test_a_session_that_outlasts_the_drain_is_rolled_back(start_in_mode, truth):
    edge = start_in_mode("--drain-timeout", "100ms")
    client = edge.connect()
    client.do("begin", "delete from item")
    edge.process.send_signal(signal.SIGTERM)
    assert_is_dismissed(client)
    assert edge.process.wait(30) == 0
    assert truth.do("select count(*) from item").value == "9"


@pytest.mark.parametrize("second", [signal.SIGTERM, signal.SIGINT])
def test_a_second_signal_cuts_the_drain_short(start_edge, second):
    edge = start_edge("--drain-timeout", "1h")
    client = edge.connect()
    client.do("begin")
    edge.process.send_signal(signal.SIGTERM)
    await_log(edge, "draining")
    assert edge.stop(second) == 0
    assert_is_dismissed(client)


def test_the_origin_service_outlives_sighup(origin, edge):
    origin.process.send_signal(signal.SIGHUP)
    edge.settle()
    assert origin.process.poll() is None


def test_clients_of_every_kind_of_socket_share_one_cache(start_edge, tmp_path):
    port = free_port()
    edge = start_edge("--lease", "30s", "--listen", f"{tmp_path}:5432", "--listen", f"[::1]:{port}")
    edge.settle()
    for number, address in enumerate((f"{tmp_path}/.s.PGSQL.5432", ("::1", port)), 1):
        edge.clients.append(client := Client(address))
        edge.warm(client, READ)
        edge.warm(edge.connect(), sql := f"select price from item where id = {number + 1}")
        with edge.no_trip():
            assert client.do(sql).value == f"{number + 1}0"


def test_the_database_and_the_origin_service_can_be_behind_unix_sockets(cluster, truth, tmp_path):
    port = free_port()
    origin = [PROXY, "origin", "--db", cluster.dsn("app", "cbc"), "--listen", f"{tmp_path}:7400"]
    edge = [PROXY, "edge", "--listen", f"127.0.0.1:{port}", "--http", "off", "--origin", f"{tmp_path}:7400",
            "--upstream", f"{cluster.folder}:{cluster.port}", "--counters", tmp_path / "counters.csv"]
    with subprocess.Popen(origin) as service:
        try:
            with Program(edge, port, tmp_path / "log"), contextlib.closing(Client(port)) as client:
                assert client.do("select inet_client_addr()").value is None

                def counts_a_hit():
                    assert client.do(READ).value == "10"
                    return re.search(r"\n\d+,[1-9]", (tmp_path / "counters.csv").read_text())
                eventually(counts_a_hit, "there is a hit")
        finally:
            service.kill()


def test_a_socket_file_is_taken_only_from_a_dead_edge_and_removed_at_exit(cluster, start_edge, tmp_path):
    listen, path = ("--listen", f"{tmp_path}:5432"), tmp_path / ".s.PGSQL.5432"
    first = start_edge(*listen)
    assert "in use" in refusal("edge", *listen, "--mode", "pass-through", "--http", "off",
                               "--upstream", f"127.0.0.1:{cluster.port}")
    first.stop(signal.SIGKILL)
    assert path.exists()
    second = start_edge(*listen)
    with contextlib.closing(Client(str(path))) as client:
        assert client.do(READ).value == "10"
    second.stop()
    assert not path.exists()


def test_a_database_that_is_down_is_reported_to_the_client(edge):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        edge.wan.far_port = silent.getsockname()[1]
        login = edge.connect().login
        ready = subprocess.run([PG_BIN / "pg_isready", "--host=127.0.0.1", f"--port={edge.port}"],
                               capture_output=True, text=True)
    assert "rejecting connections" in ready.stdout
    assert login.error == "57P03" and "--upstream" in login.report


def test_a_client_past_max_connections_is_refused_until_another_leaves(start_in_mode):
    edge = start_in_mode("--max-connections", "2")
    first, second = edge.connect(), edge.connect()
    with edge.no_trip():
        login = edge.connect().login
    assert login.error == "53300" and "--max-connections" in login.report
    first.cancel()
    assert second.do("select 1").value == "1"
    first.close()
    eventually(lambda: edge.connect().login.error is None, "a place is free")


def test_a_message_past_max_message_is_refused_at_its_header(start_edge):
    edge = start_edge("--max-message", "10kB")
    bystander, greedy = edge.connect(), edge.connect()
    assert greedy.do(f"select length('{'x' * 9900}')").value == "9900"
    reply = greedy.ask(query(f"select '{'x' * 10100}'")[:100])
    assert reply == [("E", "54000"), (".", b"")] and "--max-message" in reply.report
    assert len(bystander.do("select repeat('x', 100000)").value) == 100000


def test_past_max_templates_the_least_used_give_way_and_answers_stay_right(start_edge):
    edge = start_edge("--max-templates", "10", "--lease", "30s")
    edge.settle()
    client = edge.connect()
    edge.warm(client, READ)
    client.do(*[READ] * 10)
    for number in range(50):
        assert client.do(f"select price as p{number} from item where id = 2").value == "20"
    assert 1 < edge.http("/").partition("<h2>Templates")[2].count("<tr><td>") <= 10
    assert edge.is_local(client, READ)
    client.do("update item set price = 0")
    for number in range(50):
        assert client.do(f"select price as p{number} from item where id = 2").value == "0"


def test_a_login_past_login_timeout_is_ended_wherever_it_stalls(start_edge):
    edge = start_edge("--login-timeout", "2s")
    bystander, silent, halfway, unanswered = edge.connect(), *(edge.connect(log_in=False) for _ in range(3))
    halfway.send(startup_packet(user="app")[:10])
    with edge.wan.down.held():
        unanswered.send(startup_packet(user="app"))
        for client in (silent, halfway, unanswered):
            reply = client.receive()
            assert reply == [("E", "57014"), (".", b"")] and "--login-timeout" in reply.report
    assert bystander.do(READ).value == "10"
