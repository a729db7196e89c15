"""A site serves the same pages whichever way it sends its statements, also through a cache."""
import http.server
import re
import subprocess

import pytest

from deployment import Edge, OriginService
from support.tests.servers import BIN, ROOT, free_port
from testbed.sites.tests.board import USER, run_site

AWKWARD = "it's $2 \\' $1 \\\\ \"; --"
REQUESTS = 300
MIXES = {"rubbos": "default", "rubis": "default", "tpcw": "ordering", "portal": "updating"}


def fetch(client, method, target, body):
    """Without the times of the rows that the run itself has written."""
    client.request(method, target, body)
    page = client.page()
    return page._replace(text=re.sub(r"20[2-9]\d-\d\d-\d\d( [\d:.+]+)?", "now", page.text))


def record(board):
    """The first requests of one browser, each with its page."""
    visits, client = [], board.client()

    class Recorder(http.server.BaseHTTPRequestHandler):
        protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

        def do_GET(self):
            request = self.command, self.path, self.rfile.read(int(self.headers.get("Content-Length", 0)))
            page = fetch(client, *request)
            visits.append((request, page))
            self.close_connection = len(visits) == REQUESTS
            text = page.text.encode()
            self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(text), text))

        do_POST = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server, subprocess.Popen([
            BIN / "cbc-lab", "browse", f"--workload={board.workload}", f"--mix={MIXES[board.workload]}",
            "--data=tiny", "--think=0s", f"--site=127.0.0.1:{server.server_port}", "--duration=60s",
            f"--out={board.folder / 'requests.csv'}"], stderr=subprocess.DEVNULL) as browser:
        server.timeout = 30
        server.handle_request()
        browser.terminate()
    assert len(visits) == REQUESTS and {page.status for _, page in visits} == {200}
    return visits


def assert_same_pages(board, visits):
    client = board.client()
    for request, page in visits:
        assert fetch(client, *request) == page, request


@pytest.fixture
def triplets(new_board, cluster):
    """Makes three equal databases. Files that are dropped before they reach the disk go fastest."""
    boards = []

    def make(workload):
        boards.append(new_board(workload=workload).load())
        boards.extend(new_board(workload=workload, template=boards[0].name) for _ in range(2))
        return boards

    yield make
    for board in boards:
        board.cleanup.close()
        cluster.sql(f"DROP DATABASE {board.name} WITH (FORCE)")


@pytest.mark.parametrize("workload, variant", [
    *((workload, "default") for workload in MIXES), ("rubbos", "servlet"), ("rubbos", "filter")])
def test_each_protocol_gives_the_same_pages(triplets, workload, variant):
    prepared, *others = triplets(workload)
    visits = record(prepared.serve(pool=1, flags=["--variant", variant]))
    for board, protocol in zip(others, ("simple", "extended")):
        assert_same_pages(board.serve(pool=1, flags=["--variant", variant, "--protocol", protocol]), visits)


@pytest.mark.parametrize("conforming", ["on", "off"])
def test_text_stays_text_in_literal_sql(new_board, cluster, conforming):
    board = new_board().load()
    board.serve(pool=1, dsn=f"{board.dsn} options=-cstandard_conforming_strings={conforming}",
                flags=["--protocol", "simple"])
    before = len(cluster.server.log.read_text())
    form = USER | {"title": AWKWARD, "body": AWKWARD + "\\", "category": 1}
    assert board.fetch("/StoreStory", form).status == 200
    assert board.value("SELECT body FROM submissions WHERE title = %(title)s", form) == form["body"]
    logged = cluster.server.log.read_text()[before:]
    assert "statement: SELECT id, access FROM users WHERE nickname = 'user7'" in logged
    assert "execute" not in logged
    for broken in (b"\xe2'", b"\xff", b"\xc3"):
        assert board.fetch("/StoreStory", form | {"title": broken}).status == 400


def test_a_wrong_protocol_and_an_empty_database_are_refused(new_board):
    flags = new_board().dsn, "--listen", f"127.0.0.1:{free_port()}", "--protocol"
    assert "simple" in run_site(*flags, "simpel").stderr
    assert "fill it first" in run_site(*flags, "simple").stderr


@pytest.mark.parametrize("workload, mode", [
    ("rubbos", "content-blind"), ("rubis", "content-blind"), ("tpcw", "content-blind"),
    ("rubis", "content-aware")])
def test_literal_sql_is_cached_and_invalidated_as_prepared_statements_are(triplets, cluster, workload, mode):
    cluster.sql("DO $$ BEGIN CREATE ROLE cbc LOGIN REPLICATION; EXCEPTION WHEN duplicate_object THEN END $$")
    direct, *cached = triplets(workload)
    visits = record(direct.serve(pool=1))
    declares = mode == "content-blind"
    flags = ["--mode", mode, "--fence-wait", "5s"]
    flags += ["--templates", ROOT / "testbed/sites" / workload / "templates.toml"] if declares else []
    hits = []
    for board, protocol in zip(cached, ("prepared", "simple")):
        origin = OriginService(cluster, "--changes", "templates" if declares else "wal", database=board.name)
        with origin, Edge(cluster, origin, *flags, through_links=False) as edge:
            edge.await_caching()
            board.serve(pool=1, dsn=edge.dsn(board.name, "postgres"), flags=["--protocol", protocol])
            assert_same_pages(board, visits)
            hits.append(edge.metric("hits_total"))
            board.cleanup.close()
    assert hits[0] > 0 and hits[1] == pytest.approx(hits[0], rel=0.1)
