"""The secret of the link between edge and origin service, and what must never be shown."""
import contextlib
import select
import socket
from types import SimpleNamespace

import pytest

from deployment import Edge, OriginService
from link import Link
from operating import await_log, refusal, run_proxy
from protocol import SYNC, one_shot
from support.tests.servers import eventually, free_port

SECRET = "hush-0123456789abcdef"


@pytest.fixture
def secret_flags(tmp_path):
    def write(secret, encoding="utf-8"):
        if secret is None:
            return ()
        file = tmp_path / f"{secret.strip()}.{encoding}"
        file.write_bytes(secret.encode(encoding))
        return "--secret-file", file
    return write


class Tap(Link):
    """Keeps what passes."""

    def __init__(self, far_port):
        self.heard = bytearray()
        super().__init__(far_port)

    def _take(self, source, on_the_way, direction):
        def put(item):
            self.heard += item[1]
            on_the_way.put(item)
        super()._take(source, SimpleNamespace(put=put), direction)


@pytest.mark.parametrize("secret", [None, SECRET])
def test_a_secret_hides_the_row_values_on_the_link(cluster, truth, secret_flags, secret):
    truth.do("alter table item replica identity full")
    with (OriginService(cluster, *secret_flags(secret)) as origin,
          contextlib.closing(Tap(origin.port)) as tap,
          Edge(cluster, tap, *secret_flags(secret)) as edge):
        client, search = edge.connect(), "select id from item where name = 'telltale'"
        assert edge.warm(client, search).rows == []
        truth.do("update item set name = 'telltale' where id = 4")
        eventually(lambda: client.do(search).rows == [("4",)], "the change has crossed the link")
        assert (b"telltale" in tap.heard) == (secret is None)
        assert SECRET.encode() not in tap.heard


def test_a_secret_saved_by_a_windows_editor_is_the_same_secret(cluster, secret_flags):
    with (OriginService(cluster, *secret_flags(SECRET + "\n")) as origin,
          Edge(cluster, origin, *secret_flags(SECRET + "\r\n", "utf-16")) as edge):
        edge.await_caching()


@pytest.mark.parametrize("at_origin, at_edge", [(SECRET, SECRET + "x"), (SECRET, None), (None, SECRET)])
def test_ends_that_disagree_cache_nothing_and_say_why(cluster, truth, secret_flags, at_origin, at_edge):
    with (OriginService(cluster, "--log-level", "debug", *secret_flags(at_origin)) as origin,
          Edge(cluster, origin, "--log-level", "debug", *secret_flags(at_edge)) as edge):
        await_log(origin, "give both ends the same --secret-file")
        await_log(edge, "not caching")
        client = edge.connect()
        assert [client.do("select price from item where id = 1").value for _ in range(3)] == ["10"] * 3
        assert edge.metric("caching") == edge.metric("hits_total") == 0
        assert "has joined" not in origin.log.read_text()
        assert "hush" not in origin.log.read_text() + edge.log.read_text() + edge.http("/")


@pytest.mark.parametrize("secret, words", [(None, "needs a secret"), ("hush", "shorter than 16")])
def test_a_link_off_loopback_is_refused_before_any_socket_is_used(secret_flags, secret, words):
    # Whatever is dialled leads to this listener, and whatever is bound fails with another message.
    with socket.create_server(("127.0.0.1", 0)) as trap:
        port = trap.getsockname()[1]
        here, anywhere = f"127.0.0.1:{port}", f"0.0.0.0:{port}"
        for command in (["origin", "--db", f"host=127.0.0.1 port={port}", "--listen", anywhere],
                        ["edge", "--listen", here, "--http", here, "--upstream", here, "--origin", anywhere]):
            message = refusal(*command, *secret_flags(secret))
            assert words in message and "openssl rand" in message
        assert not select.select([trap], [], [], 0)[0]


@pytest.mark.parametrize("command", ["origin", "doctor"])
def test_the_password_in_db_is_not_repeated_in_a_complaint(cluster, command, tmp_path):
    absent, listen = cluster.dsn("absent", "cbc"), ("--listen", f"127.0.0.1:{free_port()}")
    (tmp_path / "unquoted.toml").write_text(f'db = "{absent} password=hush\n')
    for flags in (["--db", f"{absent} password=hush"], ["--db", f"{absent} password=a hush"],
                  ["--db", f"postgresql://cbc:hush%zz@127.0.0.1:{cluster.port}/absent"],
                  ["--db", absent, "password=hush"], [f"--bd={absent} password=hush"],
                  ["--db", absent, "--db", "password=hush"], ["--config", tmp_path / "unquoted.toml"]):
        done = run_proxy(command, *listen, *flags)
        assert done.returncode == 1 and "hush" not in done.stdout + done.stderr, flags


def test_no_literal_or_parameter_shows_in_logs_metrics_or_the_status_page(cluster, truth, tmp_path):
    debug, counters = ("--log-level", "debug"), tmp_path / "counters.csv"
    truth.do("alter table item replica identity full")
    with (OriginService(cluster, *debug) as origin,
          Edge(cluster, origin, *debug, "--counters", counters) as edge):
        client = edge.connect(application_name="hush", options="-c my.token=hush")
        edge.warm(client, "select id from item where name = 'hush' and price <> 86753091 -- hush")
        edge.warm(client, one_shot("select price from item where name = $1", "hush") + SYNC)
        for request in [
                "update item set name = 'hush' where id = 1", "select $$hush$$, E'hush\\n', U&'hush'",
                "select 86753091.5, x'86753091', 'a'\n'hush'", "select /* cbc:nocache hush */ 1",
                "select /*+ hush */ 2", "select 'hush'::int", "select 'hush'::regclass",
                "select nextval('hush')", "select 1; select 'hush'",
                "select current_setting('hush.hush')", "select 'hush", "selec 'hush'",
                "alter role app password 'hush'", "set my.token = hush", "set my.token = 'hush'; select 1",
                "do $$ begin raise 'hush'; end $$", "select 1; notify news, 'hush'",
                one_shot("select $1::int", "hush") + SYNC]:
            client.ask(request)
        client.ask(b"?\0\0\0\x08hush")
        page = edge.http("/")
        assert "select price from item where name = $1" in page
        shown = page + edge.http("/metrics") + edge.http("/health")
    shown += edge.log.read_text() + origin.log.read_text() + counters.read_text()
    assert not [line for line in shown.splitlines() if "hush" in line or "86753091" in line]
