"""The emulated browsers against wrk, and the analysis of a long run."""
import random
import re
import subprocess
import time

from analysis.tests.results_folder import Folder
from benchmarks.contenders import CLIENTS, floor_server
from benchmarks.scoreboard import print_head, print_row, ratios, spread
from support.tests.servers import BIN, peak_memory_of

ROWS = 10_000_000
PAGE = b"<html>" + b'<p><a href="/ViewStory?story=7">A story</a> and some words about it.</p>\n' * 50
RESPONSE = b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: %d\r\n\r\n%s" % (len(PAGE), PAGE)


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def browsers(board, cluster):
    log = cluster.folder / "requests.csv"

    def rate(name):
        if name == "wrk":
            report = output_of("wrk", "-t1", f"-c{CLIENTS}", f"-d{board.seconds}", f"http://{address}/")
            return float(re.search(r"Requests/sec: +([\d.]+)", report)[1]) / 1000
        output_of(BIN / "cbc-lab", "browse", "--workload", "rubbos", "--data", "small", "--think", "0s",
                  "--mix", "browse-only", "--site", address, "--browsers", CLIENTS, "--warmup", "0s",
                  "--duration", f"{board.seconds}s", "--out", log)
        return log.read_bytes().count(b",measure,200,") / board.seconds / 1000

    with floor_server(cluster.folder, "http", RESPONSE, 1) as server:
        address = f"127.0.0.1:{server.port}"
        figures = board.in_turns(rate, ("wrk", "browsers"))
    print_head("Thousands of requests a second, on one thread", "wrk", "Emulated browsers")
    print_row(*map(spread, figures.values()))
    board.at_least(0.7, "The browsers over wrk", ratios(figures["browsers"], figures["wrk"]))


def report(board, cluster):
    folder, chance = Folder(cluster.folder / "results"), random.Random(2006)
    with (folder.run() / "requests.csv").open("w") as file:
        file.write("start_us,browser,edge,interaction,phase,status,latency_us,queries,bytes,query_us\n")
        rests = [f"{chance.randrange(500)},1,Interaction{chance.randrange(24)},measure,200,"
                 f"{int(chance.lognormvariate(11, 1))},{chance.randrange(12)},{chance.randrange(50_000)},"
                 f"{chance.randrange(500_000)}\n" for _ in range(100_003)]
        file.writelines(f"{2_000_000 + row},{rests[row % len(rests)]}" for row in range(ROWS))
    began = time.monotonic()
    peak = peak_memory_of([BIN / "cbc-lab", "report", folder.save()], stdout=subprocess.DEVNULL)
    assert f",{ROWS}," in (folder.path / "summary.csv").read_text()
    board.at_most(60, "Seconds for the report of 10 million requests", [time.monotonic() - began])
    board.at_most(2, "GB for that report", [peak / 1e9])
