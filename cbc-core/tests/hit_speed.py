"""Measures pgbench on hot rows through an edge and straight to PostgreSQL, in turns, on one machine."""
import re
import statistics
import subprocess
import sys

from deployment import PROXY, OriginService, Program, make_cluster
from support.tests.servers import PG_BIN, free_port

ROWS, CLIENTS, SECONDS, ROUNDS, LEAST_RATIO = 1000, 16, 3, 5, 1.5
SCRIPT = f"\\set aid random(1, {ROWS})\nSELECT abalance FROM pgbench_accounts WHERE aid = :aid;\n"


def pgbench(port, *flags, script=None):
    command = [PG_BIN / "pgbench", "-h", "127.0.0.1", "-p", str(port), "-U", "app", *flags, "app"]
    return subprocess.run(command, input=script, capture_output=True, text=True, check=True).stdout


def rate(port, protocol):
    report = pgbench(port, "-n", "-f-", "-M", protocol, f"-c{CLIENTS}", "-j2", f"-T{SECONDS}", script=SCRIPT)
    return float(re.search(r"tps = ([\d.]+)", report)[1]) / 1000


def spread(values):
    return f"{statistics.median(values):5.1f} ({min(values):.1f} to {max(values):.1f})"


def compare(database_port, edge_port):
    print(f"Thousands of queries a second: median and range of {ROUNDS} rounds of {SECONDS} s")
    print(f"{'protocol':10}{'direct':24}{'through the edge':24}ratio")
    medians = []
    for protocol in ("simple", "extended", "prepared"):
        rounds = [(rate(database_port, protocol), rate(edge_port, protocol)) for _ in range(ROUNDS)]
        ratios = [cached / direct for direct, cached in rounds]
        direct, cached = map(spread, zip(*rounds))
        print(f"{protocol:10}{direct:24}{cached:24}{spread(ratios)}", flush=True)
        medians.append(statistics.median(ratios))
    return min(medians)


def main():
    with make_cluster() as cluster:
        pgbench(cluster.port, "--initialize")
        with OriginService(cluster) as origin:
            port = free_port()
            command = [PROXY, "edge", "--listen", f"127.0.0.1:{port}", "--http", "off",
                       "--upstream", f"127.0.0.1:{cluster.port}", "--origin", f"127.0.0.1:{origin.port}"]
            with Program(command, port, cluster.folder / "edge.log"):
                worst = compare(cluster.port, port)
    if worst < LEAST_RATIO:
        sys.exit(f"the edge is only {worst:.2f} times as fast as PostgreSQL, and should be {LEAST_RATIO}")


if __name__ == "__main__":
    main()
