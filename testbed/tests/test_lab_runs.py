"""Whole experiments with real PostgreSQL, sites, proxies and browsers.

No test asks that a run be valid, since that depends on how busy the machine is.
"""
import os
import shutil
import subprocess

import pytest

from support.tests.servers import BIN, ROOT
from testbed.tests.labs import BRIEF, assert_every_request_succeeded, document, table

ARCHITECTURES = ["edge-computing", "full-replication", "content-aware", "content-blind"]
NOBODY = {"user": 65534, "group": 65534, "extra_groups": []}


def test_figure_4_runs_with_three_edges_while_another_lab_runs(place):
    lab = place.start("run", "--scale", "smoke", "--edges", 3, "--browsers", 6, "--out", "out",
                      "--set", "wan.rtt=20ms", "--set", "lan.rate=unlimited", "--side-by-side", "on")
    other = place.start("run", "brief.toml", "--repeats", 1, "--out", "out")
    lab.await_browsers("005-*")
    lab.succeed()
    other.succeed()
    assert_every_request_succeeded(place.home / "out/brief", 1)
    assert_warned_only_of_a_miss(other, place.home / "out/brief")
    results = place.home / "out/globecbc-fig4"
    summary = assert_every_request_succeeded(results, 5)
    assert [row["series"] for row in summary] == [*ARCHITECTURES, "content-blind-row"]
    assert [(row["architecture"], row["changes"]) for row in summary[3:]] == [
        ("content-blind", "templates"), ("content-blind", "wal")]
    assert [row["hit_ratio"] != "" for row in summary] == [False, False, True, True, True]
    assert all(float(row["hit_ratio"]) > 0 for row in summary[2:])
    assert all(int(row["wan_bytes"]) > 0 for row in summary)
    assert (results / "figures/fig4.svg").exists()
    assert [claim["claim"] for claim in table(results / "claims.csv")] == ["G1", "G2", "G3", "G4"]

    central, replicated, aware, *_ = (results / "runs" / row["run"] for row in summary)
    requests = table(central / "requests.csv")
    assert {(row["edge"], row["browser"]) for row in requests} == {
        (str(1 + browser // 2), str(browser)) for browser in range(6)}
    assert all(int(row["latency_us"]) >= int(row["query_us"]) >= 20_000 * int(row["queries"])
               for row in requests)
    assert int(table(replicated / "cache.csv")[-1]["replica_reads"]) > 0
    assert sum(int(row["local_hits"]) for row in table(aware / "cache.csv")) > 0
    nodes = {row["node"]: row for row in table(central / "nodes.csv")}
    assert len(nodes) == 9 and float(nodes["edge3"]["cpu_s"]) >= 0
    manifest = document(results / "manifest.json")
    if manifest["experiment"]["cpu_limits_applied"]:
        assert float(nodes["origin"]["cpu_limit"]) == pytest.approx(720 / manifest["core_tps"], rel=1e-4)
    else:
        assert nodes["origin"]["cpu_limit"] == ""
    lab.assert_nothing_stays()


def test_under_a_time_scale_everything_is_recorded_in_the_experiments_time(place):
    settings = ["time_scale=4", "wan.rtt=80ms", "think=200ms", "measure=8s", "tti=2s"]
    place.start("run", "brief.toml", "--repeats", 1, "--architectures", "edge-computing,content-blind",
                "--side-by-side", "on", "--out", "out", *(f"--set={each}" for each in settings)).succeed()
    results = place.home / "out/brief"
    central, cached = assert_every_request_succeeded(results, 2)
    manifest = document(results / "manifest.json")
    assert (manifest["experiment"]["time_scale"], manifest["experiment"]["measure_s"]) == (4, 8)
    assert manifest["links"][0]["rtt_ms"] == 80 <= manifest["links"][0]["measured_rtt_ms"]
    run = results / "runs" / central["run"]
    assert all(int(row["query_us"]) >= 80_000 * int(row["queries"]) for row in table(run / "requests.csv"))
    # The summary has ten digits.
    assert round(float(central["wan_ms"]) / float(central["trips_per_page"]), 6) >= 80
    assert 6e6 < max(int(row["start_us"]) for row in table(run / "history.csv")) < 9e6
    nodes = {row["node"]: row for row in table(run / "nodes.csv")}
    assert float(nodes["origin"]["time_s"]) >= 8 and nodes["origin"]["cpu_limit"] in ("0.1", "")
    assert float(nodes["host"]["cpu_limit"]) == manifest["cpu"]["cores"] / 4
    command = (results / "runs" / cached["run"] / "logs/edge1-proxy.log").read_text().splitlines()[0]
    assert "--tti 2000000us" in command and "--time-scale=4" in command and float(cached["hit_ratio"]) > 0


@pytest.mark.parametrize("settings", [["workload=tpcw", "mix=ordering"], ["workload=rubis", "think=10ms"]])
def test_the_shops_run_under_every_architecture_and_keep_their_invariants(place, settings):
    lab = place.start("run", "brief.toml", "--repeats", 1, "--architectures", ",".join(ARCHITECTURES),
                      "--side-by-side", "on", "--out", "out", *(f"--set={setting}" for setting in settings))
    lab.succeed()
    for row in assert_every_request_succeeded(place.home / "out/brief", 4):
        assert (place.home / "out/brief/runs" / row["run"] / "logs/origin-check.log").read_text() == ""
        assert float(row["update_share"]) > 0


def assert_warned_only_of_a_miss(lab, results):
    """Returns whether a link missed its calibration."""
    before_the_runs, first_run, _ = lab.output.partition("[1/")
    missed = not all(link["calibrated"] for link in document(results / "manifest.json")["links"])
    assert first_run and ("Warning: a link missed its calibration" in before_the_runs) == missed
    return missed


def test_a_link_too_fast_for_the_machine_is_warned_of_before_the_runs(place):
    """The probe's one thread would have to send and receive 800,000 packets a second."""
    lab = place.start("run", "brief.toml", "--repeats", 1, "--set", "wan.rate=10Gbit/s", "--out", "out")
    lab.succeed()
    missed = assert_warned_only_of_a_miss(lab, place.home / "out/brief")
    assert missed


def as_ordinary_user(place):
    if os.geteuid() != 0:
        return {}
    if subprocess.run(["test", "-x", BIN / "cbc-lab", "-a", "-r", ROOT / "experiments"], **NOBODY).returncode:
        pytest.skip("the checkout is in a folder that the account 'nobody' cannot read")
    shutil.chown(place.home, NOBODY["user"])
    return NOBODY


def test_an_ordinary_user_gets_a_result_through_relays_and_is_told_what_is_missing(place):
    lab = place.start("run", "brief.toml", "--repeats", 1, "--architectures", ",".join(ARCHITECTURES),
                      "--side-by-side", "on", **as_ordinary_user(place))
    lab.succeed()
    [results] = place.home.glob("results/*/brief")
    assert_every_request_succeeded(results, 4)
    manifest = document(results / "manifest.json")
    assert {link["backend"] for link in manifest["links"]} == {"relay"}
    assert "not by tun: cannot create a network namespace" in lab.output
    told = ["were not applied" in text for text in (lab.output, " ".join(manifest["notes"]))]
    assert told == [not manifest["experiment"]["memory_limits_applied"]] * 2
    lab.assert_nothing_stays()


@pytest.mark.parametrize("workload", ["rubbos", "tpcw"])
def test_edges_report_the_sites_writes_and_leave_traces(place, workload):
    settings = [f"workload={workload}", "changes=templates", "trace=true", "max_upds=1", "tti=1s",
                "think=50ms", "cache_entries=20", "replacement=greedy-cost", "wan.rtt=4ms"]
    place.start("run", "--scale", "smoke", "--architectures", "content-blind", "--edges", "2",
                "--browsers", "8", "--out", "out", *(f"--set={setting}" for setting in settings)).succeed()
    (run,) = place.home.glob("out/*/runs/*")
    assert not [problem for problem in document(run / "run.json")["problems"] if "late" not in problem]
    assert max(int(row["entries"]) for row in table(run / "cache.csv")) == 20
    for edge in 1, 2:
        events = {line.split()[0] for line in (run / f"edge{edge}.trace").read_text().splitlines()}
        assert events >= {"hit", "miss"}


@pytest.mark.parametrize("arguments, message", [
    (["globcbc-fig4"], "did you mean 'globecbc-fig4'"),
    (["--scale", "smok"], "did you mean 'smoke'"),
    (["--set", "wan.rtt=100"], "has no unit"),
    (["--set", "site_variant=servlets"], "did you mean 'servlet'"),
    (["--set", "pool"], "is not KEY=VALUE"),
    (["--backend", "relay", "--set", "wan.loss=1%"], "a relay cannot drop packets"),
    (["brief.toml", "--set", "graph=brief.toml"], "brief.toml:"),
    (["brief.toml", "./brief.toml"], "would share a folder"),
    (["brief.toml", "--resume"], "no results of brief"),
    (["brief.toml", "--out", "brief.toml"], "choose another folder"),
])
def test_bad_input_is_refused_before_anything_is_written(place, arguments, message):
    lab = place.start("run", *arguments)
    assert lab.finish() == 1
    assert message in lab.output
    assert [file.name for file in place.home.iterdir()] == ["brief.toml"]
    assert lab.leftovers() == []


def test_a_folder_of_other_files_is_not_written_to(place):
    (place.home / "brief").mkdir()
    (place.home / "brief/report.html").write_text("mine")
    lab = place.start("run", "brief.toml", "--out", ".", "--resume")
    assert lab.finish() == 1
    assert [file.read_text() for file in (place.home / "brief").iterdir()] == ["mine"]


def test_an_experiment_saved_on_windows_gives_the_same_plan(place):
    (place.home / "brief.toml").write_bytes(BRIEF.replace("\n", "\r\n").encode("utf-16"))
    lab = place.start("run", "brief.toml", "--dry-run", "--browsers", "4,5")
    lab.succeed()
    assert "browsers 5, repeat 2: edge-computing" in lab.output
