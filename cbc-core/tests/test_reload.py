"""SIGHUP either applies a key or refuses it."""
import contextlib
import json
import re
import signal

import pytest

from deployment import PROXY, Program
from link import Link
from operating import make_certificate, reload, run_proxy
from protocol import SYNC, Client, parse, run
from support.tests.servers import eventually, free_port

READ = "select price from item where id = 1"
RAISE = "update item set price = price + 1 where id = {}"
SECRET = "0123456789abcdef"

# All others must be refused, also those that are added later.
RELOADABLE = set("""defer-begin disk-size drain-timeout fence-wait invalidation log-level login-timeout
    max-connections max-entries max-message max-page max-result max-templates max-upds memory never-cache
    never-cache-table replica require-tls templates tls-cert tls-key tti uncounted-table upstream
    upstream-sslmode upstream-sslrootcert edge-logins max-backends pool-size pool-timeout
    cache-for""".split())

# Values that are no flag's default, by what the help calls them.
OTHER_VALUES = {"SIZE": "3kB", "N": "7", "TIME": "7s", "PERCENT": "80%", "CONNINFO": "dbname=other",
                "POLICY": "lru", "CHECKER": "general", "METHOD": "zstd", "WHEN": "never", "RATE": "1Mbit/s",
                "URL": "http://127.0.0.1:1", "FILE": "other", "FOLDER": "other"}
OTHER_VALUES_BY_KEY = {"mode": "content-aware", "chunking": "rabin", "upstream-sslmode": "disable"}


def text_of(keys):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


class Configured(contextlib.ExitStack):
    """A program that has all its settings in a file."""

    def __init__(self, folder, command, keys):
        super().__init__()
        self.file, self.port = folder / "edge.toml", free_port()
        self.keys = {"sql-listen" if command == "pages" else "listen": f"127.0.0.1:{self.port}", **keys}
        self.file.write_text(text_of(self.keys))
        self.program = self.enter_context(
            Program([PROXY, command, "--config", self.file], self.port, folder / "log"))

    def reload(self, changes):
        self.file.write_text(text_of({**self.keys, **changes}))
        return reload(self.program)

    def connect(self):
        return self.enter_context(contextlib.closing(Client(self.port)))


@pytest.fixture
def start(cluster, truth, tmp_path):
    with contextlib.ExitStack() as programs:
        yield lambda keys, command="edge": programs.enter_context(
            Configured(tmp_path, command, {"upstream": f"127.0.0.1:{cluster.port}", "http": "off", **keys}))


@pytest.fixture
def link(cluster):
    with contextlib.closing(Link(cluster.port)) as link:
        yield link


@pytest.fixture
def start_reloadable(start_edge, tmp_path):
    """An edge with the usual links, whose `set` replaces its file."""

    def start(*flags):
        file = tmp_path / "edge.toml"
        file.touch()
        edge = start_edge("--config", file, *flags)

        def replace(keys):
            file.write_text(text_of(keys))
            assert "reloaded" in reload(edge)

        edge.set = replace
        edge.await_caching()
        edge.settle()
        return edge

    return start


@pytest.mark.parametrize("command, mode, also_fixed", [
    ("edge", "content-blind", set()),
    ("edge", "dedup", {"memory", "upstream", "upstream-sslmode"}),
    ("pages", None, {"replica"})])
def test_every_key_that_is_not_reloadable_is_refused(cluster, origin, start, command, mode, also_fixed):
    nowhere, elsewhere = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    of_pages = {"listen": f"127.0.0.1:{free_port()}", "site": nowhere, "replica": nowhere,
                "replica-db": cluster.dsn()}
    keys = {"mode": mode} if mode else of_pages
    edge = start({"origin": f"127.0.0.1:{origin.port}", **keys}, command)
    flags = re.findall(r"^  --([a-z-]+) (\S+) +(.*)", run_proxy(command, "--help").stdout, re.MULTILINE)
    fixed = [flag for flag in flags if flag[0] not in (RELOADABLE - also_fixed) | {"config", "check"}]
    assert len(fixed) > 15
    for key, kind, words in fixed:
        values = {**OTHER_VALUES, "HOST:PORT": elsewhere, "[true|false]": "(true)" not in words}
        value = OTHER_VALUES_BY_KEY.get(key) or values[kind]
        assert f"kept the old configuration: {key} can change only at a restart" in edge.reload({key: value})
    assert "reloaded" in edge.reload({})


def test_another_spelling_of_a_fixed_value_is_no_change(start):
    edge = start({"mode": "pass-through", "lease": "2s"})
    assert "reloaded" in edge.reload({"mode": "Pass-Through", "lease": "2000ms", "local-size": "256MB"})


def test_a_changed_secret_is_refused(start, tmp_path):
    secret = tmp_path / "secret"
    secret.write_text(SECRET)
    edge = start({"origin": f"127.0.0.1:{free_port()}", "secret-file": "secret"})
    secret.write_text(SECRET.upper())
    assert "kept the old configuration: the secret in secret-file" in edge.reload({})
    secret.write_text(SECRET + "\n")
    assert "reloaded" in edge.reload({})


@pytest.mark.parametrize("mode, key", [("pass-through", "upstream"), ("replica", "replica")])
def test_new_sessions_take_a_new_server_and_the_log_says_that_old_ones_stay(cluster, start, link, mode, key):
    edge = start({"mode": mode, key: f"127.0.0.1:{cluster.port}"})
    old = edge.connect()
    assert "stay with their old servers" in edge.reload({key: f"127.0.0.1:{link.port}"})
    assert old.do(READ).value == "10" and link.up.bytes == 0
    assert edge.connect().do(READ).value == "10" and link.up.bytes > 0


def test_the_rules_of_a_login_hold_for_the_next_one(start, tmp_path):
    make_certificate(tmp_path, "edge")
    edge = start({"mode": "pass-through"})
    for changes, error in [({"require-tls": True, "tls-cert": "edge.crt", "tls-key": "edge.key"}, "28000"),
                           ({"upstream-sslmode": "require"}, "57P03"), ({}, None),
                           ({"max-connections": 1}, "53300")]:
        assert "reloaded" in edge.reload(changes)
        assert edge.connect().login.error == error
    assert "edge.key" in edge.reload({"upstream-sslmode": "verify-ca", "upstream-sslrootcert": "edge.key"})
    assert "reloaded" in edge.reload({"login-timeout": "50ms"})
    with contextlib.closing(Client(edge.port, log_in=False)) as silent:
        assert silent.receive().error == "57014"


def test_a_drain_takes_a_new_timeout(start):
    edge = start({"mode": "pass-through", "drain-timeout": "1h"})
    edge.connect().do("begin")
    edge.program.process.send_signal(signal.SIGTERM)
    assert "reloaded" in edge.reload({"drain-timeout": "0s"})
    assert edge.program.process.wait(20) == 0


@pytest.mark.parametrize("flags", [
    [], ["--mode", "content-aware"], ["--mode", "on-demand", "--caching", "always"]
], ids=["content-blind", "content-aware", "on-demand"])
def test_rules_and_limits_hold_for_what_is_cached_and_prepared_already(start_reloadable, tmp_path, flags):
    edge = start_reloadable(*flags)
    # The mode content-aware keeps the first as a result, and the rows of the second in its local database.
    large, small = "select repeat(max(name), 1000) from item", run("s") + SYNC
    (tmp_path / "templates.toml").write_text(f'format = 1\n[reads.price]\nsql = "{READ}"\ncache = false')
    client = edge.connect()
    client.do(parse(READ, "s") + SYNC)
    for keys, request in [({"never-cache": READ}, small), ({"never-cache-table": "item"}, small),
                          ({"templates": "templates.toml"}, small), ({"uncounted-table": "item"}, small),
                          ({"max-result": "2kB"}, large), ({"memory": "2kB"}, large)]:
        edge.set({})
        edge.warm(client, request)
        edge.set(keys)
        hits = edge.metric("hits_total")
        client.do(request, request)
        assert edge.metric("hits_total") == hits, keys
    edge.set({"max-message": "1kB"})
    assert client.ask(READ + " " * 2000).error == "54000"


def test_tolerances_and_the_rule_of_invalidation_hold_for_what_is_cached_already(start_reloadable):
    edge = start_reloadable()
    client = edge.connect()
    for keys, key, is_kept in [({"tti": "1h"}, 1, True), ({}, 1, False), ({"max-upds": 5}, 1, True),
                               ({}, 2, True), ({"invalidation": "coarse"}, 2, False)]:
        edge.set(keys)
        edge.warm(client, READ)
        client.do(RAISE.format(key))
        assert edge.is_local(client, READ) == is_kept, keys


def test_smaller_counts_and_a_smaller_disk_take_entries_away(start_reloadable, tmp_path):
    edge = start_reloadable("--disk", tmp_path / "disk")
    client = edge.connect()
    reads = [f"select {column} from item" for column in ("id", "shelf", "price", "name")]
    for read in reads:
        edge.warm(client, read)
    edge.set({"max-entries": 1})
    assert edge.metric("entries") <= 1
    for read in reads:
        edge.warm(client, read)
    assert (edge.metric("entries"), edge.metric("disk_entries")) == (1, 3)
    edge.set({"max-entries": 1, "disk-size": "1kB"})
    assert edge.metric("disk_entries") == 0
    edge.set({"max-templates": 1})
    for read in reads:
        edge.warm(client, read)
    assert not edge.is_local(client, reads[0])


def test_an_open_session_takes_a_new_rule_for_begin(start_reloadable):
    edge = start_reloadable("--lease", "30s")
    client = edge.connect()
    edge.warm(client, READ)
    client.do("begin", "commit")
    edge.set({"defer-begin": False})
    assert not edge.is_local(client, "begin")


def test_a_smaller_cache_holds_what_it_would_hold_after_a_start(start_reloadable):
    edge = start_reloadable("--threads", "4")
    client = edge.connect()
    edge.set({"memory": "2MB"})
    edge.warm(client, "select repeat(name, 50000) from item where id = 1")
    edge.set({"max-entries": 1})
    for key in range(1, 6):
        edge.warm(client, f"select price from item where id = {key}")


def test_a_cancel_request_reaches_the_server_that_its_session_began_with(cluster, start):
    edge = start({"mode": "pass-through"})
    client = edge.connect()
    assert "reloaded" in edge.reload({"upstream": f"127.0.0.1:{free_port()}"})
    client.send("select pg_sleep(20)")
    eventually(lambda: cluster.sql("select from pg_stat_activity where wait_event = 'PgSleep'"), "it sleeps")
    client.cancel()
    assert client.receive().error == "57014"
