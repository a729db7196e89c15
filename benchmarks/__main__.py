"""`./check speed [PART...]`: measures, prints Markdown tables, and fails if a goal is missed."""
import argparse
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.distance import distance
from benchmarks.growth import memory, scaling
from benchmarks.logins import logins
from benchmarks.scoreboard import Scoreboard
from benchmarks.testbed_tools import browsers, report
from benchmarks.throughput import forwarding, hits, mixed, ranges
from deployment import make_cluster
from support.tests.servers import PG_BIN

PARTS = {part.__name__: part
         for part in (hits, ranges, forwarding, mixed, logins, distance, memory, scaling, browsers, report)}


def main():
    parser = argparse.ArgumentParser(prog="./check speed")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=2, help="of each turn")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}'; choose from {', '.join(PARTS)}")
    if min(given.rounds, given.seconds) < 1:
        parser.error("--rounds and --seconds must be at least 1")
    model = re.search(r"model name\s*: (.*)|$", Path("/proc/cpuinfo").read_text())[1] or platform.machine()
    print(f"{model}, {os.cpu_count()} cores, Linux {platform.release()}. "
          f"Medians and ranges of {given.rounds} rounds of {given.seconds} s.")
    board = Scoreboard(given.rounds, given.seconds)
    with make_cluster(shared_buffers="1GB", max_connections=1100, max_wal_size="8GB",
                      checkpoint_timeout="1h") as cluster:
        # A branch for each client, so that the read-write script does not measure one row's lock.
        subprocess.run([PG_BIN / "pgbench", "--initialize", "--scale=16", cluster.dsn("app", "app")],
                       capture_output=True, check=True)
        for name in given.parts or PARTS:
            PARTS[name](board, cluster)
    if missed := board.finish():
        sys.exit(f"error: {missed} of {len(board.goals)} goals were missed")


main()
