"""Sites behind on-demand edges: what a browser's header does, and how browsers are handed to a rescuer."""
import contextlib
import csv
import signal
import subprocess

import pytest

from deployment import Edge, OriginService
from support.tests.servers import BIN, Server, eventually, free_port
from testbed.sites.tests.board import Client, site_command


@pytest.fixture
def start_site(new_board, cluster, tmp_path):
    """Starts an edge and its site, whose port is `site_port`. The edge's load is in `load_file`."""
    board, secret = new_board().load(), tmp_path / "secret"
    secret.write_text("0123456789abcdef")
    cluster.sql("DO $$ BEGIN CREATE ROLE cbc LOGIN; EXCEPTION WHEN duplicate_object THEN END $$")
    with contextlib.ExitStack() as servers:
        origin = servers.enter_context(
            OriginService(cluster, "--changes", "templates", "--secret-file", secret, database=board.name))

        def start(*flags, is_spare=False):
            port = free_port()
            load_file = tmp_path / f"load-{port}"
            load_file.write_text("0%")
            flags += ("--offer-rescue", f"http://127.0.0.1:{port}") if is_spare else ()
            edge = servers.enter_context(Edge(cluster, origin, "--mode", "on-demand", "--secret-file", secret,
                                              "--load-file", load_file, *flags, through_links=False))
            edge.site_port, edge.load_file, edge.board = port, load_file, board
            command = site_command(edge.dsn(board.name, "postgres"), "--listen", f"127.0.0.1:{port}",
                                   "--pool", 2,
                                   "--rescuers", f"127.0.0.1:{edge.http_port}")
            servers.enter_context(Server(command, port, tmp_path / f"site-{port}.log"))
            return edge

        yield start


def test_a_browsers_no_cache_refreshes_the_entries_of_its_page(start_site):
    edge = start_site("--caching", "always")

    def page(**headers):
        with contextlib.closing(Client(edge.site_port)) as client:
            client.request("GET", "/BrowseCategories", headers=headers)
            return client.page().text

    eventually(lambda: page() and edge.metric("hits_total"), "the page's query is a hit")
    for name, header in ("Fresh", "no-cache"), ("Fresher", "private, Max-Age=0"):
        edge.board.sql("UPDATE categories SET name = %s", [name])
        assert name not in page() and name in page(**{"Cache-Control": header})
        hits = edge.metric("hits_total")
        assert name in page() and edge.metric("hits_total") > hits


def test_rescuers_join_and_leave_with_no_failed_request(start_site, tmp_path):
    home = start_site("--seek-rescue", "--calm-time", "500ms")
    spares = [start_site(is_spare=True) for _ in range(2)]
    out = tmp_path / "requests.csv"
    command = [BIN / "cbc-lab", "browse", "--workload=rubbos", "--data=tiny", "--browsers=40",
               "--think=200ms",
               f"--site=127.0.0.1:{home.site_port}", "--warmup=0s", "--duration=10min", f"--out={out}",
               *(f"--rescue-site=127.0.0.1:{spare.site_port}" for spare in spares)]
    browsers = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        home.load_file.write_text("100%")
        eventually(lambda: all(spare.metric("hits_total") for spare in spares),
                   "both rescuers serve browsers")
        spares[0].process.send_signal(signal.SIGTERM)
        assert spares[0].process.wait(40) == 0 and home.metric("rescuers") == 1
        home.load_file.write_text("0%")
        eventually(lambda: home.metric("rescuers") == spares[1].metric("rescuing") == 0,
                   "the other is released")
        reads = 'forwarded_total{reason="light_load"}'
        before = home.metric(reads)
        eventually(lambda: home.metric(reads) > before + 200, "the browsers go on at home")
    finally:
        browsers.send_signal(signal.SIGINT)
        browsers.wait(20)
    assert {request["status"] for request in csv.DictReader(out.read_text().splitlines())} == {"200"}
