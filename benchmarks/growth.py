"""Memory, and the processor time of one operation as things grow tenfold."""
import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.contenders import CLIENTS, ask, cache, pgbench
from benchmarks.scoreboard import cpu_seconds, print_head, print_row, ratios, resident_bytes, spread
from deployment import Edge, OriginService
from protocol import SYNC, frame, one_shot

MOST_ENTRIES, BATCH = 5_000_000, 100
READ = "SELECT value FROM item WHERE id = :id;\n"
WRITE = "UPDATE item SET value = value + 1 WHERE id = :id;\n"
# The session's fingerprint and the statement's identity, a letter, the row limit, and Bind's arguments.
KEY_BYTES = 32 + 32 + 1 + 4 + 12 + len(str(MOST_ENTRIES))


def make_items(cluster):
    cluster.sql(f"""CREATE TABLE IF NOT EXISTS item (id, value) AS
                    SELECT n, 0 FROM generate_series(1, {MOST_ENTRIES}) n;
                    ALTER TABLE item DROP CONSTRAINT IF EXISTS item_pkey, ADD PRIMARY KEY (id)""",
                database="app", user="app")
    cluster.sql("VACUUM ANALYZE item", database="app")


def fill(edge, count, read=READ):
    """Reads the items from 1 to `count`."""
    pgbench(edge.port, "-Mprepared", "-Did=1", "-t100", script=read, clients=1)
    statements = f"\\set n :n + 1\n\\set id 2 * :n - :client_id\n{read}" * BATCH
    pgbench(edge.port, "-Mprepared", "-Dn=0", f"-t{count // BATCH // 2}", clients=2,
            script=f"\\startpipeline\n{statements}\\endpipeline\n")


def memory(board, cluster):
    make_items(cluster)
    count, limit, idle = MOST_ENTRIES // 10, 256 << 20, 900
    with cache(cluster) as edge:
        fill(edge, 2 * BATCH)
        before = resident_bytes(edge)
        fill(edge, count)
        assert edge.metric("entries") == count
        reply = ask(cluster.port, one_shot(READ.replace(":id", "$1"), 1) + SYNC)[1:-1]
        payload = KEY_BYTES + sum(len(frame(kind, body)) for kind, body in reply)
        board.at_most(250, "Bytes for an entry beyond key and reply",
                      [(resident_bytes(edge) - before) / count - payload])

    with cache(cluster, "--memory", f"{limit}B") as edge:
        # Small results, then large ones of many sizes, then both. Each fills the cache at least twice.
        wide = "SELECT repeat('x', 100 + id % 8000) FROM item WHERE id = :id;\n"
        for read, reads in (READ, 1_500_000), (wide, 200_000), (READ + wide, 300_000), (READ, 1_500_000):
            fill(edge, reads, read)
        assert edge.metric("evictions_total") > 2_000_000
        board.at_most(1.15, "Peak resident memory under churn, over the limit",
                      [resident_bytes(edge, "VmHWM") / limit])

    with cache(cluster) as edge:
        large = "SELECT repeat('x', 50000) FROM item WHERE id = 1"
        edge.warm(edge.connect(), large)
        before = resident_bytes(edge)
        for _ in range(idle):
            client = edge.connect()
            for request in large, "SELECT now(), repeat('x', 50000)", one_shot("SELECT $1::int", 1) + SYNC:
                assert client.ask(request).error is None
        time.sleep(3)
        board.at_most(32, "kB for an idle client that has had large results",
                      [(resident_bytes(edge) - before) / idle / 1000])


def microseconds_each(board, spender, port, script, *flags, clients=CLIENTS):
    """The spender's processor time for each of pgbench's transactions."""
    count = 2000 * board.seconds if "UPDATE" in script else 50_000 * board.seconds
    before = cpu_seconds(spender)
    pgbench(port, f"-t{count // clients}", *flags, script=script, clients=clients)
    return 1e6 * (cpu_seconds(spender) - before) / count


def compare(board, name, sizes, measure):
    small, large = board.in_turns(measure, sizes).values()
    print_row(name, *(f"{size:,}: {spread(costs)}" for size, costs in zip(sizes, (small, large))))
    board.at_most(1.5, f"{name}, with ten times as many", ratios(large, small))


def with_entries(board, cluster):
    sizes = MOST_ENTRIES // 10, MOST_ENTRIES
    with cache(cluster, "--memory", "4GB") as small, cache(cluster, "--memory", "4GB") as large:
        edges = dict(zip(sizes, (small, large)))
        for size, edge in edges.items():
            fill(edge, size)
            assert edge.metric("entries") == size
        compare(board, "A hit, by entries", sizes, lambda size: microseconds_each(
            board, edges[size], edges[size].port, f"\\set id random(1, {size})\n{READ}", "-Mprepared"))
        compare(board, "An invalidation, by entries", sizes, lambda size: microseconds_each(
            board, edges[size], cluster.port, f"\\set id random(1, {sizes[0]})\n{WRITE}", clients=1))
        assert large.metric("entries") > 0.9 * MOST_ENTRIES and large.metric("invalidations_total") > 0


def with_templates(board, cluster):
    sizes, read = (1000, 10_000), "SELECT value AS c:n FROM item WHERE id = :n;\n"

    def read_all(size, times):
        pgbench(edges[size].port, "-Dn=0", f"-t{times * size}", script=f"\\set n :n % {size} + 1\n{read}",
                clients=1)
        assert edges[size].metric("entries") == size

    def invalidation(size):
        """Each write drops one entry. It comes alone, or the cost would depend on how many are gathered."""
        read_all(size, 1)
        before = cpu_seconds(edges[size])
        pgbench(cluster.port, "-Did=0", f"-t{sizes[0]}", script=f"\\set id :id + 1\n{WRITE}\\sleep 1 ms\n",
                clients=1)
        spent = cpu_seconds(edges[size]) - before
        for edge in edges.values():
            edge.settle()
        return 1e6 * spent / sizes[0]

    with cache(cluster, "--max-templates", 20_000) as few, cache(cluster, "--max-templates", 20_000) as many:
        edges = dict(zip(sizes, (few, many)))
        for size in sizes:
            read_all(size, 2)
        compare(board, "A hit, by templates", sizes, lambda size: microseconds_each(
            board, edges[size], edges[size].port, f"\\set n random(1, {size})\n{read}"))
        compare(board, "An invalidation, by templates", sizes, invalidation)


def with_connections(board, cluster):
    def measure(size):
        """Between the logins and the logouts."""
        hits = edge.metric("hits_total")
        with ThreadPoolExecutor() as pool:
            load = pool.submit(pgbench, edge.port, "-Mprepared", f"-t{(board.seconds + 1) * 100_000 // size}",
                               script=f"\\set id random(1, 1000)\n{READ}", clients=size)
            marks = []
            for count in 20_000, board.seconds * 100_000:
                while (now := edge.metric("hits_total")) < hits + count and not load.done():
                    time.sleep(0.05)
                marks.append((cpu_seconds(edge), now))
            load.result()
        return 1e6 * (marks[1][0] - marks[0][0]) / (marks[1][1] - marks[0][1])

    with cache(cluster, "--max-connections", 2000) as edge:
        fill(edge, 1000)
        compare(board, "A hit, by connections", (100, 1000), measure)


def with_edges(board, cluster):
    def measure(size):
        with OriginService(cluster) as origin, contextlib.ExitStack() as edges:
            for _ in range(size):
                edge = edges.enter_context(Edge(cluster, origin, "--threads", 1, through_links=False))
                edge.warm(edge.connect(), READ.replace(":id", "1"))
            script = f"\\set id random(1, 1000)\n{WRITE}"
            return microseconds_each(board, origin, cluster.port, script, clients=1) / size
    compare(board, "Telling one edge of a write, by edges", (10, 100), measure)


def scaling(board, cluster):
    make_items(cluster)
    print_head("Microseconds of the proxy's processor time", "Operation", "Few", "Ten times as many")
    for part in with_entries, with_templates, with_connections, with_edges:
        part(board, cluster)
