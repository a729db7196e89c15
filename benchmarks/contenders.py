"""What pgbench can be pointed at. Each runs only for its own turn, so that none pays for another."""
import contextlib
import os
import re
import shutil
import signal
import subprocess

from deployment import Edge, OriginService
from protocol import Client, frame
from support.tests.servers import BIN, PG_BIN, PG_OWNER, Server, free_port, unpacked

CLIENTS = 16

PGBOUNCER = """
[databases]
app = host=127.0.0.1 port={database} user=app
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = session
log_connections = 0
log_disconnections = 0
"""

PGPOOL = """
backend_clustering_mode = 'raw'
listen_addresses = '127.0.0.1'
port = {port}
socket_dir = '{folder}'
pcp_listen_addresses = ''
pcp_port = {port}
pcp_socket_dir = '{folder}'
pid_file_name = '{folder}/pgpool.pid'
logdir = '{folder}'
backend_hostname0 = '127.0.0.1'
backend_port0 = {database}
pool_passwd = ''
num_init_children = 32
sr_check_period = 0
memory_cache_enabled = on
memqcache_oiddir = '{folder}/oids'
"""


def pgbench(port, *flags, script=None, clients=CLIENTS):
    """Transactions a second."""
    command = [PG_BIN / "pgbench", "-h", "127.0.0.1", "-p", port, "-U", "app", "-n", f"-c{clients}",
               f"-j{min(clients, os.cpu_count())}", *(["-f-"] if script else []), *flags, "app"]
    done = subprocess.run(list(map(str, command)), input=script, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stderr
    return float(re.search(r"tps = ([\d.]+)", done.stdout)[1])


def ask(port, request):
    with contextlib.closing(Client(port)) as client:
        return client.ask(request)


def floor_server(folder, protocol, reply, threads):
    port = free_port()
    (folder / "reply").write_bytes(reply)
    command = [BIN.parent / "tests" / "floor-server", protocol, port, threads, folder / "reply"]
    return Server(command, port, folder / "floor.log", signal.SIGKILL)


def floor(cluster, sample, threads):
    """Answers everything as PostgreSQL answers `sample`."""
    reply = b"".join(frame(kind, body) for kind, body in ask(cluster.port, sample)[:-1])
    return floor_server(cluster.folder, "postgres", reply, threads)


def configured(cluster, program, settings, *flags):
    port, file = free_port(), cluster.folder / f"{program}.conf"
    file.write_text(settings.format(port=port, database=cluster.port, folder=cluster.folder))
    # Another user may be unable to reach the build folder.
    copy = shutil.copy(unpacked(f"usr/sbin/{program}"), cluster.folder)
    return Server([copy, *flags, file], port, cluster.folder / f"{program}.log", signal.SIGTERM, **PG_OWNER)


def pgbouncer(cluster):
    return configured(cluster, "pgbouncer", PGBOUNCER)


def pgpool(cluster):
    (cluster.folder / "pcp.conf").touch()
    return configured(cluster, "pgpool", PGPOOL, "-n", "-D", "-C", "-F", cluster.folder / "pcp.conf", "-f")


@contextlib.contextmanager
def cache(cluster, *flags):
    with (OriginService(cluster, by_unix_socket=True) as origin,
          Edge(cluster, origin, *flags, through_links=False) as edge):
        edge.await_caching()
        yield edge
