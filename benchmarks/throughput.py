"""pgbench against the edge and its rivals, all on one machine."""
import contextlib
import os
import statistics
from dataclasses import dataclass

from benchmarks import contenders
from benchmarks.contenders import ask, pgbench
from benchmarks.scoreboard import print_head, print_row, ratios, spread

HOT_ROWS, PIPELINE = 1000, 32
PROTOCOLS = ("simple", "extended", "prepared")
COLUMNS = ("direct", "PgBouncer", "Pgpool-II", "floor", "edge")

CHOOSE = f"\\set aid random(1, {HOT_ROWS})\n"
POINT = "SELECT abalance FROM pgbench_accounts WHERE aid = :aid;\n"
RANGE = "SELECT abalance FROM pgbench_accounts WHERE aid BETWEEN :aid AND :aid + 49 ORDER BY abalance, aid;\n"
TOP = ("SELECT abalance FROM pgbench_accounts WHERE aid BETWEEN :aid AND :aid + 999 "
       "ORDER BY abalance, aid LIMIT 50;\n")
UNCACHEABLE = "SELECT abalance, now() FROM pgbench_accounts WHERE aid = :aid;\n"
WRITE = "UPDATE pgbench_accounts SET abalance = abalance + 1 WHERE aid = :aid;\n"
MIXED = f"{CHOOSE}\\if random(1, 10) = 1\n{WRITE}\\else\n{POINT}\\endif\n"


@dataclass
class Load:
    name: str
    script: str | None  # None is pgbench's own read-write script.
    rivals: tuple[str, ...]
    hot_read: str | None = None  # To be cached first, for each hot row.
    statements: int = 1

    @property
    def only_hits(self):
        return self.hot_read and "UPDATE" not in self.script


def start(name, cluster, load):
    if name.startswith("floor"):
        return contenders.floor(cluster, load.hot_read.replace(":aid", "1"), name.split()[1])
    return {"direct": contextlib.nullcontext, "PgBouncer": contenders.pgbouncer,
            "Pgpool-II": contenders.pgpool, "edge": contenders.cache}[name](cluster)


def misses_of(name, server):
    if name == "Pgpool-II":
        return int(ask(server.port, "SHOW POOL_CACHE").rows[0][1])
    return server.metric("misses_total") if name == "edge" else 0


def rate(board, name, cluster, load, protocol):
    """In thousands a second."""
    if not load.only_hits:
        cluster.sql("VACUUM pgbench_accounts, pgbench_branches, pgbench_tellers", database="app")
    with start(name, cluster, load) as server:
        if load.hot_read:
            each_row = f"\\set aid :aid % {HOT_ROWS} + 1\n{load.hot_read}"
            pgbench(server.port, "-M", protocol, "-Daid=0", f"-t{2 * HOT_ROWS}", script=each_row, clients=1)
        before = misses_of(name, server)
        per_second = load.statements * pgbench(server.port, "-M", protocol, f"-T{board.seconds}",
                                               script=load.script)
        if load.only_hits:
            assert misses_of(name, server) - before < 0.01 * per_second * board.seconds, f"{name} missed"
        return per_second / 1000


def compare(board, cluster, load, protocol):
    """Prints a row, and returns the edge's ratios to each rival."""
    floors = [f"floor {threads}" for threads in sorted({1, os.cpu_count()})] if "floor" in load.rivals else []
    names = [*(name for name in load.rivals if name != "floor"), *floors, "edge"]
    figures = board.in_turns(lambda name: rate(board, name, cluster, load, protocol), names)
    if floors:
        figures["floor"] = max((figures.pop(name) for name in floors), key=statistics.median)
    print_row(load.name, protocol, *(spread(figures[name]) if name in figures else "" for name in COLUMNS))
    return {name: ratios(figures["edge"], figures[name]) for name in load.rivals}


def hits(board, cluster):
    print_head("Thousands of statements a second", "Load", "Protocol", *COLUMNS)
    for protocol in PROTOCOLS:
        edge_over = compare(board, cluster, Load("Hot rows", CHOOSE + POINT, COLUMNS[:4], POINT), protocol)
        board.at_least(0.9, f"Hits over the floor, {protocol}", edge_over["floor"])
    script = f"\\startpipeline\n{(CHOOSE + POINT) * PIPELINE}\\endpipeline\n"
    pipelines = Load(f"Pipelines of {PIPELINE}", script, ("direct", "floor"), POINT, PIPELINE)
    for protocol in PROTOCOLS[1:]:
        edge_over = compare(board, cluster, pipelines, protocol)
        board.at_least(0.6, f"Pipelined hits over the floor, {protocol}", edge_over["floor"])
        board.at_least(10, f"Pipelined hits over direct, {protocol}", edge_over["direct"])


def ranges(board, cluster):
    print_head("Thousands of statements a second", "Load", "Protocol", *COLUMNS)
    # The ratio to direct is mostly the query's own cost, so there is a light one and a heavier one.
    for name, read in ("50 rows, sorted", RANGE), ("The first 50 of 1,000 rows", TOP):
        load = Load(name, CHOOSE + read, ("direct", "Pgpool-II", "floor"), read)
        edge_over = compare(board, cluster, load, "simple")
        board.at_least(15, f"{name}, over direct", edge_over["direct"])
        board.at_least(2, f"{name}, over Pgpool-II", edge_over["Pgpool-II"])


def forwarding(board, cluster):
    print_head("Thousands of transactions a second", "Load", "Protocol", *COLUMNS)
    for load, bound in ((Load("Uncacheable reads", CHOOSE + UNCACHEABLE, COLUMNS[:2]), 1),
                        (Load("Read-write script", None, COLUMNS[:2]), 0.85)):
        for protocol in PROTOCOLS:
            edge_over = compare(board, cluster, load, protocol)
            board.at_least(bound, f"{load.name} over PgBouncer, {protocol}", edge_over["PgBouncer"])


def mixed(board, cluster):
    print_head("Thousands of statements a second", "Load", "Protocol", *COLUMNS)
    for protocol in PROTOCOLS:
        edge_over = compare(board, cluster, Load("10% writes", MIXED, ("direct",), POINT), protocol)
        board.at_least(1, f"10% writes over direct, {protocol}", edge_over["direct"])
