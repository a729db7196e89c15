"""New connections with SCRAM, and many more clients than the database has room for."""
import concurrent.futures
import contextlib
import os
import resource
from unittest import mock

from benchmarks import contenders
from benchmarks.contenders import pgbench
from benchmarks.scoreboard import print_head, print_row, ratios, spread
from deployment import Edge, OriginService, make_cluster
from protocol import Client

CLIENTS, MAX_BACKENDS, MAX_CONNECTIONS, ROWS = 2000, 50, 100, 1000
PASSWORD = "correct-horse"

HBA = """
local all all                       trust
host  all postgres     127.0.0.1/32 trust
host  all all          127.0.0.1/32 scram-sha-256
"""
SCHEMA = f"""
create table account(id int primary key, balance int);
insert into account select n, 0 from generate_series(1, {ROWS}) n;
alter table account owner to app;
alter role app password '{PASSWORD}';
grant select (rolname, rolpassword) on pg_authid to cbc
"""
HIT = "SELECT balance FROM account WHERE id = 1;\n"
READS_AND_WRITES = f"""\\set id random(1, {ROWS})
\\if random(1, 10) = 1
BEGIN;
UPDATE account SET balance = balance + 1 WHERE id = :id;
COMMIT;
\\else
SELECT balance FROM account WHERE id = :id;
\\endif
"""
BACKENDS = "select count(*) from pg_stat_activity where usename = 'app'"

# At its fastest: with the verifier it derives no key, and in transaction mode it resets no session.
PGBOUNCER = """
[databases]
app = host=127.0.0.1 port={database}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = {folder}/users
pool_mode = transaction
log_connections = 0
log_disconnections = 0
"""


@contextlib.contextmanager
def cluster_with_scram():
    with (make_cluster(max_connections=MAX_CONNECTIONS) as cluster,
          mock.patch.dict(os.environ, PGPASSWORD=PASSWORD)):
        cluster.sql(SCHEMA, database="app")
        (cluster.data / "pg_hba.conf").write_text(HBA)
        cluster.server.stop()
        cluster.server.start()
        cluster.await_ready()
        yield cluster


def pgbouncer(cluster):
    ((verifier,),) = cluster.sql("select rolpassword from pg_authid where rolname = 'app'")
    (cluster.folder / "users").write_text(f'"app" "{verifier}"\n')
    return contenders.configured(cluster, "pgbouncer", PGBOUNCER)


@contextlib.contextmanager
def cache(cluster, *flags):
    (cluster.folder / "secret").write_text("a secret of the two ends alone")
    secret = "--secret-file", cluster.folder / "secret"
    with (OriginService(cluster, *secret, by_unix_socket=True) as origin,
          Edge(cluster, origin, *secret, *flags, through_links=False) as edge):
        edge.await_caching()
        yield edge


def milliseconds_to_connect_and_read(board, cluster, name):
    with {"PgBouncer": pgbouncer, "edge": cache}[name](cluster) as server:
        pgbench(server.port, "--connect", "-t5", script=HIT, clients=1)
        hits = server.metric("hits_total") if name == "edge" else None
        per_second = pgbench(server.port, "--connect", f"-T{board.seconds}", script=HIT, clients=1)
        if name == "edge":
            assert server.metric("hits_total") - hits > 0.9 * per_second * board.seconds, "the edge missed"
        return 1000 / per_second


def new_connections(board, cluster):
    figures = board.in_turns(lambda name: milliseconds_to_connect_and_read(board, cluster, name),
                             ("PgBouncer", "edge"))
    print_head("Milliseconds for a new connection with SCRAM and one read", *figures)
    print_row(*map(spread, figures.values()))
    board.at_most(1, "A new connection and a hit, time over PgBouncer's",
                  ratios(figures["edge"], figures["PgBouncer"]))


def allow_descriptors(needed):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    assert hard >= needed, f"{needed} file descriptors are needed and the limit is {hard}; raise ulimit -Hn"
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, needed), hard))


def crowd(board, cluster):
    """All clients connect before the first statement, and pgbench fails if any of them gets an error."""
    allow_descriptors(2 * CLIENTS)
    with (cache(cluster, "--max-backends", MAX_BACKENDS) as edge,
          contextlib.closing(Client(cluster.port, user="postgres")) as watcher,
          concurrent.futures.ThreadPoolExecutor() as threads):
        run = threads.submit(pgbench, edge.port, f"-t{10 * board.seconds}", script=READS_AND_WRITES,
                             clients=CLIENTS)
        most = 0
        while not concurrent.futures.wait([run], timeout=0.02).done:
            most = max(most, int(watcher.do(BACKENDS).value))
    failure = run.exception()
    print_head(f"{CLIENTS} clients with 10% writes, against max_connections = {MAX_CONNECTIONS}",
               "Transactions a second", "Most backends", "First error")
    print_row("" if failure else spread([run.result()]), most, str(failure or "none").splitlines()[0])
    board.at_most(0, f"Failed runs of {CLIENTS} clients", [int(bool(failure))])
    board.at_most(MAX_BACKENDS, f"Most backends for {CLIENTS} clients", [most])


def logins(board, _):
    """It has a cluster of its own, since the others' trusts everyone and has room for all."""
    with cluster_with_scram() as cluster:
        new_connections(board, cluster)
        crowd(board, cluster)
