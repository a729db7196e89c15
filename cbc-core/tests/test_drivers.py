"""Unchanged drivers and tools get hits and fresh reads, directly and from behind PgBouncer."""
import contextlib
import os
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.tests.servers import PG_BIN, PG_OWNER, Server, eventually, free_port, unpacked

CLIENTS = Path(__file__).parent / "drivers"
JDBC_JAR = "/usr/share/java/postgresql.jar"
DRIVERS = [
    "psql", "psycopg2", "psycopg3", "psycopg3-prepared", "psycopg3-pipeline", "psycopg3-pipeline-prepared",
    "asyncpg", "asyncpg-prepared", "jdbc", "jdbc-prepared", "node", "node-prepared",
]
# Longer than any driver waits before it prepares a statement.
STREAK = 12

PGBOUNCER_INI = """
[databases]
app = host=127.0.0.1 port={edge_port} user=app
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = {pool_mode}
server_check_query =
ignore_startup_parameters = extra_float_digits
"""

AWKWARD_SCHEMA = r"""
create type mood as enum ('sad', 'glad');
create table note(id serial primary key, item int references item, body text, scan bytea, felt mood);
insert into note(item, body, scan, felt)
  select n % 9 + 1, repeat(E'é\t\\\n', n % 50), sha256(n::text::bytea), 'glad' from generate_series(1, 999) n;
create view dear as select * from item where price > 50;
create function twice(int) returns int language sql immutable as 'select 2 * $1';
select lo_from_bytea(4242, 'a large object')
"""


def tool(name, *arguments):
    done = subprocess.run([PG_BIN / name, *map(str, arguments)], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def java_classes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("java")
    subprocess.run(["javac", "-d", folder, CLIENTS / "JdbcClient.java"], check=True)
    return folder


@pytest.fixture
def edge(start_edge):
    edge = start_edge("--lease", "30s")
    edge.settle()
    return edge


@pytest.fixture(params=["direct", "pgbouncer"])
def entrance(request, cluster, edge):
    """Gives the port for a kind of client. PgBouncer 1.18 keeps named statements only in session mode."""
    with contextlib.ExitStack() as servers:
        def port_for(client):
            if request.param == "direct":
                return edge.port
            port, settings = free_port(), cluster.folder / "pgbouncer.ini"
            # In transaction mode PgBouncer itself would send JDBC's DateStyle ahead of each transaction.
            needs_session = client.endswith("prepared") or client in ("asyncpg", "jdbc")
            settings.write_text(PGBOUNCER_INI.format(
                edge_port=edge.port, port=port, pool_mode="session" if needs_session else "transaction"))
            # It refuses to run as root, and another user may be unable to reach the build folder.
            program = shutil.copy(unpacked("usr/sbin/pgbouncer"), cluster.folder)
            log = cluster.folder / "pgbouncer.log"
            servers.enter_context(Server([program, settings], port, log, signal.SIGTERM, **PG_OWNER))
            return port
        yield port_for


def command_of(driver, request):
    if driver == "psql":
        return ["bash", CLIENTS / "psql_client.sh"]
    if driver.startswith("node"):
        modules = unpacked("usr/share/nodejs/pg").parent
        return ["env", f"NODE_PATH={modules}", "node", CLIENTS / "node_client.js"]
    if driver.startswith("jdbc"):
        return ["java", "-cp", f"{request.getfixturevalue('java_classes')}:{JDBC_JAR}", "JdbcClient"]
    return [sys.executable, CLIENTS / "python_client.py"]


@pytest.fixture(params=DRIVERS)
def ask(request, entrance):
    """Gives a command to the driver's client program, and returns the price that it prints."""
    command = [*command_of(request.param, request), request.param, str(entrance(request.param))]
    environment = {**os.environ, "PATH": f"{PG_BIN}:{os.environ['PATH']}"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
                          env=environment) as client:
        def exchange(line):
            client.stdin.write(line.encode() + b"\n")
            assert select.select([client.stdout], [], [], 60)[0], f"no answer to {line}"
            return int(client.stdout.readline())
        try:
            yield exchange
            client.stdin.close()
            assert client.wait(30) == 0
        finally:
            client.kill()


def assert_becomes_local(edge, ask, command, price):
    def streak_is_local():
        sent, hits = edge.wan.up.bytes, edge.metric("hits_total")
        assert [ask(command) for _ in range(STREAK)] == [price] * STREAK
        return edge.wan.up.bytes == sent and edge.metric("hits_total") >= hits + STREAK
    eventually(streak_is_local, f"`{command}` sends nothing to the database", seconds=10)


def test_a_drivers_warm_reads_and_transactions_stay_at_the_edge_and_follow_writes(edge, truth, ask):
    for command, old, own, foreign in (("read", 10, 11, 12), ("browse", 12, 13, 14)):
        assert_becomes_local(edge, ask, f"{command} 1", old)
        assert ask(f"{command} 2") == 20
        assert ask(f"write 1 {own}") == own
        assert ask(f"{command} 1") == own
        assert truth.do("select price from item where id = 1").value == str(own)
        assert_becomes_local(edge, ask, f"{command} 1", own)
        truth.do(f"update item set price = {foreign} where id = 1")
        eventually(lambda: ask(f"{command} 1") == foreign, "the write that bypassed the edge shows")


@pytest.mark.parametrize("mode", ["simple", "extended", "prepared"])
def test_pgbench_gets_hits_and_reads_its_writes(edge, truth, entrance, mode):
    dsn = f"host=127.0.0.1 port={entrance(mode)} dbname=app user=app"

    def bytes_sent_by(script, *flags):
        before = edge.wan.up.bytes
        tool("pgbench", "--no-vacuum", "--protocol", mode, "--file", CLIENTS / script, *flags, dsn)
        return edge.wan.up.bytes - before

    def stays_local(price):
        """One message is five bytes at the least, so there is room for a login but not for a trip each."""
        hits = edge.metric("hits_total")
        sent = bytes_sent_by("browse.pgbench", "-t", 2000, "-D", "item=1", "-D", f"expected={price}")
        return sent < 8000 and edge.metric("hits_total") > hits + 3990

    eventually(lambda: stays_local(10), "only the login is sent")
    hits = edge.metric("hits_total")
    bytes_sent_by("reprice.pgbench", "--client", 3, "-t", 30)
    assert edge.metric("hits_total") > hits
    assert truth.do("select price from item where id <= 3 order by id").rows == [("40",), ("50",), ("60",)]
    eventually(lambda: stays_local(40), "only the login is sent")


def test_pgbench_loads_its_tables_and_keeps_its_books_balanced(edge):
    tool("pgbench", "--initialize", "--quiet", edge.dsn())
    for mode in ("simple", "extended", "prepared"):
        tool("pgbench", "--no-vacuum", "--protocol", mode, "--client", 3, "-t", 20, edge.dsn())
        sums = [edge.connect().do(f"select sum({column}) from pgbench_{table}").value for table, column in
                (("accounts", "abalance"), ("tellers", "tbalance"), ("history", "delta"))]
        assert len(set(sums)) == 1 and sums[0] is not None


def script_of(dsn):
    """Newer releases bracket a dump with a random key."""
    return [line for line in tool("pg_dump", dsn).splitlines() if "restrict " not in line]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_dump_and_its_restore_pass_through_the_edge(cluster, edge, truth, tmp_path, jobs):
    truth.do("select lo_unlink(oid) from pg_largeobject_metadata", AWKWARD_SCHEMA)
    original = script_of(cluster.dsn("app", "app"))
    assert script_of(edge.dsn()) == original
    tool("pg_dump", "--format=directory", "--jobs", jobs, "--file", tmp_path / "dump", edge.dsn())

    reader, total = edge.connect(), "select sum(price) from item"
    reader.do("update item set price = 0")
    assert edge.warm(reader, total).value == "0"
    tool("pg_restore", "--clean", "--exit-on-error", "--jobs", jobs, "-d", edge.dsn(), tmp_path / "dump")
    assert reader.do(total).value == "450"
    assert script_of(cluster.dsn("app", "app")) == original
