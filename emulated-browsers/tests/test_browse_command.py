"""`cbc-lab browse` against small HTTP servers that misbehave on purpose."""
import contextlib
import csv
import json
import resource
import signal
import socketserver
import subprocess
import threading
import time

import pytest

from support.tests.servers import BIN, eventually, free_port, peak_memory_of

OK = b"HTTP/1.1 200 OK\r\nX-Queries: 4\r\nX-Query-Time: 70us\r\nContent-Length: 2\r\n\r\nhi"
REGISTERING = """format = 1
[states.StoriesOfTheDay]
next.RegisterUser = 1
[states.RegisterUser]
end = 1
"""


class MockSite(socketserver.ThreadingTCPServer):
    """`answer(method, request's number on its connection)` gives the bytes to send, and whether to close."""
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, answer):
        super().__init__(("127.0.0.1", 0), None)
        self.answer, self.connections, self.methods = answer, [], []
        self.port = self.server_address[1]

    def finish_request(self, connection, address):
        self.connections.append(address)
        number, closing = 0, False
        with contextlib.suppress(ConnectionError):
            while not closing and (request := connection.recv(65536)):
                method, number = request.split()[0].decode(), number + 1
                self.methods.append(method)
                reply, closing = self.answer(method, number)
                connection.sendall(reply)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01]).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


def command(folder, port, **flags):
    flags = {"workload": "rubbos", "data": "tiny", "site": f"127.0.0.1:{port}", "browsers": 1, "think": "5ms",
             "warmup": "0s", "duration": "400ms", "out": folder / "requests.csv", **flags}
    words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    return [BIN / "cbc-lab", "browse", *words]


def run(arguments, **options):
    return subprocess.run(arguments, capture_output=True, text=True, timeout=60, **options)


def rows_in(folder):
    with (folder / "requests.csv").open() as file:
        return list(csv.DictReader(file))


def browse(folder, answer, **flags):
    with MockSite(answer) as site:
        run(command(folder, site.port, **flags))
    return site, rows_in(folder)


def statuses(rows, interaction=None):
    return {row["status"] for row in rows if interaction in (None, row["interaction"])}


@pytest.fixture
def registering(tmp_path):
    (tmp_path / "graph.toml").write_text(REGISTERING)
    return tmp_path / "graph.toml"


def test_each_browser_keeps_one_connection_and_every_request_is_logged(tmp_path):
    site, rows = browse(tmp_path, lambda *_: (OK, False), browsers=3, first_browser=11, edge=2,
                        warmup="300ms", summary=tmp_path / "browse.json")
    assert len(site.connections) == 3
    assert len(site.methods) == len(rows) == json.loads((tmp_path / "browse.json").read_text())["requests"]
    assert {row["browser"] for row in rows} == {"11", "12", "13"}
    assert statuses(rows) == {"200"}
    assert {(row["edge"], row["queries"], row["bytes"]) for row in rows} == {("2", "4", "2")}
    assert {row["query_us"] for row in rows} == {"70"}
    assert all((row["phase"] == "warmup") == (int(row["start_us"]) < 300_000) for row in rows)


@pytest.mark.parametrize("reply", [
    b"HTTP/1.1 200 OK\r\nx-queries: 4\r\nTransfer-Encoding: chunked\r\n\r\n"
    + (b"7530\r\n" + b"x" * 30_000 + b"\r\n") * 10 + b"0\r\n\r\n",
    b"HTTP/1.0 200 OK\r\nX-Queries: 4\r\n\r\n" + b"x" * 300_000], ids=["chunks", "until closed"])
def test_a_long_page_without_a_length_arrives_whole(tmp_path, reply):
    _, rows = browse(tmp_path, lambda *_: (reply, b"1.0" in reply))
    assert {(row["status"], row["queries"], row["bytes"]) for row in rows} == {("200", "4", "300000")}


def test_each_request_has_the_whole_timeout(tmp_path):
    _, rows = browse(tmp_path, lambda _, number: (OK if number < 20 else b"", False), timeout="300ms")
    assert [row["status"] for row in rows[:20]] == ["200"] * 19 + ["timeout"]
    assert int(rows[19]["latency_us"]) >= 300_000


def test_a_get_that_meets_a_closing_connection_is_sent_again(tmp_path):
    site, rows = browse(tmp_path, lambda _, number: (OK, False) if number == 1 else (b"", True),
                        mix="browse-only")
    assert statuses(rows) == {"200"}
    assert len(site.methods) == 2 * len(rows) - 1 > 1


def test_a_post_is_never_sent_twice(tmp_path, registering):
    site, rows = browse(tmp_path, lambda method, _: (OK, False) if method == "GET" else (b"", True),
                        graph=registering)
    assert statuses(rows, "RegisterUser") == {"error"}
    assert len(site.methods) == len(rows)


def test_a_reply_cut_short_is_an_error_and_is_not_hidden_by_a_second_try(tmp_path):
    site, rows = browse(tmp_path, lambda _, number: (OK, False) if number == 1 else (OK[:-1], True))
    assert [row["status"] for row in rows[:2]] == ["200", "error"]
    assert len(site.methods) == len(rows)


def test_a_connection_that_the_server_announces_to_close_is_not_reused(tmp_path, registering):
    last = OK.replace(b"X-Queries", b"Connection: close\r\nX-Queries")
    site, rows = browse(tmp_path, lambda *_: (last, True), graph=registering)
    assert statuses(rows, "RegisterUser") == {"200"}
    assert len(site.connections) == len(rows)


def test_a_request_in_flight_at_the_end_is_awaited_until_its_timeout(tmp_path):
    _, rows = browse(tmp_path, lambda *_: (b"", False), duration="100ms", timeout="300ms")
    assert [row["status"] for row in rows] == ["timeout"]
    assert int(rows[0]["latency_us"]) >= 300_000


@pytest.mark.parametrize("reply, status", [
    (b"HTTP/1.1 503 Unavailable\r\nContent-Length: 0\r\n\r\n", "503"),
    (b"HTTP/1.1 200 OK\r\nContent-Length: 14\r\n\r\n<h2>ERROR</h2>", "error"),
    (b"not HTTP\r\n\r\n", "error")])
def test_a_failed_page_is_logged_and_leads_home(tmp_path, reply, status):
    _, rows = browse(tmp_path, lambda *_: (reply, False))
    assert {(row["interaction"], row["status"]) for row in rows} == {("StoriesOfTheDay", status)}


def test_a_site_that_is_down_is_named(tmp_path):
    result = run(command(tmp_path, free_port()))
    assert result.returncode == 1 and "Connection refused" in result.stderr
    assert statuses(rows_in(tmp_path)) == {"error"}


def test_nothing_is_sent_before_the_start(tmp_path):
    start, arrivals = time.time() + 0.3, []
    browse(tmp_path, lambda *_: (OK, arrivals.append(time.time())), start_at=int(start * 1e6))
    assert min(arrivals) >= start


def test_an_interrupted_run_keeps_its_rows(tmp_path):
    with MockSite(lambda *_: (OK, False)) as site:
        arguments = command(tmp_path, site.port, duration="30s")
        with subprocess.Popen(arguments, stderr=subprocess.PIPE) as process:
            eventually(lambda: len(site.methods) > 5, "some requests have come")
            process.send_signal(signal.SIGINT)
            assert b"interrupted" in process.communicate()[1]
    assert process.returncode == 1 and len(rows_in(tmp_path)) >= 5


def test_ten_thousand_browsers_keep_no_pages_and_fit_in_300_mb(tmp_path):
    """Each gets a page of 64 kB, so that keeping them all would take 640 MB."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < 10_064:
        pytest.skip("the hard limit on open files is too low for 10,000 browsers")
    page = b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 64000\r\n\r\n" + b"x" * 64_000

    class OneAtATime(MockSite):
        request_queue_size = 10_000
        process_request = socketserver.TCPServer.process_request

    def lower_soft_limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard))

    with OneAtATime(lambda *_: (page, True)) as site:
        peak = peak_memory_of(command(tmp_path, site.port, browsers=10_000, think="2s", duration="2s"),
                              preexec_fn=lower_soft_limit)
    assert len({row["browser"] for row in rows_in(tmp_path) if row["status"] == "200"}) == 10_000
    assert peak < 300e6


def test_too_low_a_hard_limit_on_descriptors_is_explained(tmp_path):
    result = run(command(tmp_path, free_port(), browsers=500),
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    assert "500 browsers need 564 file descriptors and the hard limit is 256" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_check_accepts_a_graph_saved_on_windows_and_writes_nothing(tmp_path, registering, encoding):
    registering.write_bytes(REGISTERING.replace("\n", "\r\n").encode(encoding))
    assert run([*command(tmp_path, free_port(), graph=registering), "--check"]).returncode == 0
    assert not (tmp_path / "requests.csv").exists()


def test_a_graph_is_not_overwritten_by_the_results(tmp_path, registering):
    assert "overwritten" in run(command(tmp_path, free_port(), graph=registering, out=registering)).stderr
    assert registering.read_text() == REGISTERING


@pytest.mark.parametrize("flags, message", [
    ({"workload": "rubos"}, "did you mean 'rubbos'?"),
    ({"workload": "onw"}, "did you mean 'own'?"),
    ({"data": "smal"}, "did you mean 'small'?"),
    ({"site": "localhost"}, "--site: 'localhost' has no port"),
    ({"rescue_site": "localhost"}, "--rescue-site: 'localhost' has no port"),
    ({"rate": 1, "rate_curve": "1s"}, "--rate-curve: '1s' is not TIME=FACTOR"),
    ({"think": "7"}, "--think: '7' has no unit"),
    ({"duration": "0s"}, "--duration: must be more than zero"),
    ({"start_at": int(time.time())}, "give microseconds since 1970"),
    ({"graph": "absent.toml"}, "cannot read absent.toml"),
    ({"summary": "absent/browse.json"}, "cannot write absent/browse.json")])
def test_a_bad_flag_is_refused_before_anything_starts(tmp_path, flags, message):
    result = run(command(tmp_path, free_port(), **flags), cwd=tmp_path)
    assert result.returncode == 1 and message in result.stderr
    assert not (tmp_path / "requests.csv").exists()


def test_an_open_loop_keeps_to_its_plan_and_charges_a_stall_to_all_who_waited(tmp_path):
    def answer(method, number):
        time.sleep(0.3 if number == 1 else 0)
        return OK, False

    _, rows = browse(tmp_path, answer, rate=50, arrivals="fixed", summary=tmp_path / "summary.json")
    starts = [int(row["start_us"]) for row in rows]
    assert len(rows) == 20 and {later - start for start, later in zip(starts, starts[1:])} == {20_000}
    assert all(start + int(row["latency_us"]) >= 300_000 for start, row in zip(starts, rows))
    assert json.loads((tmp_path / "summary.json").read_text())["queued"] >= 14


def test_an_open_loop_logs_the_requests_that_never_got_their_turn(tmp_path):
    _, rows = browse(tmp_path, lambda *_: (b"", False), rate=50, arrivals="fixed", timeout="100ms")
    assert [row["status"] for row in rows] == ["timeout"] * 20


def test_spare_browsers_of_an_open_loop_stay_idle_so_that_sessions_go_on(tmp_path):
    _, rows = browse(tmp_path, lambda *_: (OK, False), rate=20, arrivals="fixed", browsers=500, duration="1s")
    assert len(rows) == 20 and len({row["browser"] for row in rows}) < 15


@pytest.mark.parametrize("location, message", [
    ("https://example.org/", "off the site; make the site answer as http://127.0.0.1:"),
    ("/", "its redirects do not end")])
def test_a_redirect_that_leaves_the_site_or_never_ends_is_no_page(tmp_path, location, message):
    (tmp_path / "graph").write_text("format = 1\nstates.Home = { url = '/', end = 1 }")
    reply = f"HTTP/1.1 301 Moved\r\nLocation: {location}\r\nContent-Length: 0\r\n\r\n".encode()
    with MockSite(lambda *_: (reply, False)) as site:
        assert message in run(command(tmp_path, site.port, workload="own", graph=tmp_path / "graph")).stderr
    assert statuses(rows_in(tmp_path)) == {"error"}
