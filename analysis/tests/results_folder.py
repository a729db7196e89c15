"""Makes small results folders, in the testbed's format."""
import csv
import json

from cbc_analysis import output
from cbc_analysis.claims.judgement import judge
from cbc_analysis.results import load_results

REQUESTS = "start_us,browser,edge,interaction,phase,status,latency_us,queries,bytes\n"
NODES = "time_s,node,cpu_s,cpu_limit,throttled_s,memory_bytes\n"
LINKS = "time_s,link,kind,bytes_up,bytes_down\n"
CACHE = "time_s,edge,hits,misses,uncacheable,writes,replica_reads,invalidations,evictions,entries,bytes\n"


def request(latency_ms, interaction="ViewStory", phase="measure", status=200, queries=4, at_s=None, edge=1):
    start_us = round(1e6 * (at_s if at_s is not None else 3 if phase == "measure" else 1))
    return f"{start_us},0,{edge},{interaction},{phase},{status},{round(latency_ms * 1000)},{queries},900\n"


def cache_row(time_s, edge, hits, misses, uncacheable):
    return f"{time_s},{edge},{hits},{misses},{uncacheable},77,0,0,0,0,0\n"


def read_csv(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


class Folder:
    """Every run warms up for 2 s and measures for 10 s."""

    def __init__(self, path, **experiment):
        self.path = path
        self.manifest = {
            "format": 1, "seed": 7, "commit": "abc1234", "versions": {"postgresql": "15.18"}, "kernel": "6.1",
            "cpu": {"model": "Test CPU", "cores": 2}, "command": ["cbc-lab", "run", "demo"],
            "started": "2026-01-01T00:00:00Z", "notes": [], "runs": [],
            "links": [{"name": "wan1", "kind": "wan", "backend": "tun", "rtt_ms": 100, "mbit": 50,
                       "measured_rtt_ms": 100.4, "measured_mbit": 48.5, "calibrated": True}],
            "experiment": {"name": "demo", "title": "A demonstration", "scale": "smoke", "think_ms": 7000,
                           "paper_think_ms": 7000, "sweep": {"browsers": [10]}, "claims": [],
                           "figures": [{"name": "fig4", "title": "Fig. 4", "x": "browsers", "y": "mean_ms"}],
                           **experiment}}

    def declare(self, **series):
        self.manifest["experiment"]["series"] = {name: {"settings": own} for name, own in series.items()}

    def plan(self, architecture="content-blind", browsers=10, repeat=1, series=None, **parameters):
        name = f"run{len(self.manifest['runs']) + 1}"
        self.manifest["runs"].append({
            "run": name, "architecture": architecture, "workload": "rubbos", "edges": 1, "repeat": repeat,
            "browsers": browsers, "parameters": {"browsers": browsers, **parameters}})
        if series:
            own = self.manifest["experiment"]["series"][series]["settings"]
            self.manifest["runs"][-1] |= {"series": series, "settings": own, "edges": own.get("edges", 1)}
        folder = self.path / "runs" / name
        folder.mkdir(parents=True)
        return folder

    def run(self, rows=None, problems=(), late_p99_ms=1, host_cpu=0.5, facts=None, **plan):
        folder = self.plan(**plan)
        (folder / "requests.csv").write_text(REQUESTS + "".join([request(10)] if rows is None else rows))
        (folder / "nodes.csv").write_text(f"{NODES}0,host,0,2,,\n12,host,{24 * host_cpu},2,,\n")
        (folder / "run.json").write_text(json.dumps({
            "format": 1, "warmup_s": 2, "measure_s": 10, "late_p99_ms": late_p99_ms, "late_max_ms": 500,
            "problems": list(problems), **(facts or {})}))
        return folder

    def repeats(self, architecture, latencies_ms, **run):
        return [self.run([request(latency)], architecture=architecture, repeat=repeat, **run)
                for repeat, latency in enumerate(latencies_ms, 1)]

    def save(self):
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / "manifest.json").write_text(json.dumps(self.manifest))
        return self.path

    def load(self):
        return load_results(self.save())

    def summary(self):
        output.write_tables(self.path, self.load(), [])
        return read_csv(self.path / "summary.csv")

    def judge(self, *tests, **claim):
        self.manifest["experiment"]["claims"] = [{"id": "G1", "paper": "3x", "tests": list(tests), **claim}]
        results = self.load()
        return judge(results.manifest.claims[0], results)
