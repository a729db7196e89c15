import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from analysis.tests.results_folder import Folder, read_csv, request
from cbc_analysis.cli import main
from cbc_analysis.report import tables
from cbc_analysis.report.notes import notes
from cbc_analysis.report.terminal import closing_table


def test_the_command_writes_everything_quietly_without_a_home(folder):
    for architecture, latencies in (("edge-computing", [290, 300, 310]), ("content-blind", [100] * 3)):
        folder.repeats(architecture, latencies)
    folder.judge({"metric": "mean_ms", "of": "edge-computing", "over": ["content-blind"], "above": 1})
    environment = {"PYTHONPATH": str(Path(__file__).parents[1]), "HOME": os.devnull, "LC_ALL": "C"}
    done = subprocess.run([sys.executable, "-B", "-m", "cbc_analysis", folder.path], env=environment,
                          capture_output=True, encoding="utf-8", timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"10 browsers +edge-computing +300 ± 25 .* 3/3", done.stdout)
    assert done.stdout.endswith(f"Report: {folder.path}/report.html\n")
    assert read_csv(folder.path / "claims.csv") == [{
        "claim": "G1", "paper": "3x", "verdict": "reproduced",
        "measured": "mean_ms of edge-computing / content-blind, needed above 1: "
                    "3.00 [2.76, 3.26] (10 browsers); holds"}]
    assert (folder.path / "claim-parts.csv").read_text().splitlines() == [
        "claim,part,paper,measured,verdict",
        'G1,test 1,3x,"mean_ms of edge-computing / content-blind, needed above 1: '
        '3.00 [2.76, 3.26] (10 browsers); holds",matches']
    assert (folder.path / "figures/fig4.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(folder.path / "figures/fig4.svg").getroot().tag.endswith("svg")
    page = (folder.path / "report.html").read_text()
    assert page.index("figures/fig4.svg") < page.index("G1: reproduced") < page.index("figures/latency.svg")
    assert all(fact in page for fact in ("abc1234", "Test CPU", "100.4 (+0.4%)", "48.50 (-3.0%)"))
    assert {link[:1] if link[0] == "#" else link[:5]
            for link in re.findall(r'(?:src|href)="(.*?)"', page)} == {"#", "data:"}


def test_invalid_runs_alone_still_give_figures_and_text_stays_text(folder, capsys):
    markup = "<script>x</script>\x1b\ud800"
    folder.manifest["experiment"]["title"] = folder.manifest["commit"] = markup
    folder.manifest["notes"] = [markup]
    folder.run([request(10, "<script>")], architecture=markup, problems=["It died: " + markup])
    assert main([str(folder.save())]) == 0
    page = (folder.path / "report.html").read_text()
    assert "<script" not in page and "It died: &lt;script&gt;" in page
    assert "\x1b" not in capsys.readouterr().out
    for name in ("fig4", "latency", "throughput", "latency-cdf", "cpu"):
        svg = (folder.path / f"figures/{name}.svg").read_text()
        assert "invalid run" in svg and ElementTree.fromstring(svg).tag.endswith("svg")


def test_each_experiment_under_a_parent_is_reported_despite_a_broken_one(tmp_path, capsys):
    (tmp_path / "a/runs").mkdir(parents=True)
    unstarted, damaged = Folder(tmp_path / "b"), Folder(tmp_path / "later/c")
    unstarted.plan()
    damaged.run(["1,0,1,View"])
    assert main([str(unstarted.save().parent), str(damaged.save())]) == 1
    printed = capsys.readouterr()
    assert f"{tmp_path}/a/manifest.json: cannot be read" in printed.err
    assert f"{damaged.path}/runs/run1/requests.csv:2: " in printed.err
    assert "0 of 1 runs valid, 1 unfinished" in printed.out
    assert printed.out.count(f"Report: {damaged.path}/") == 2
    assert (unstarted.path / "figures/fig4.svg").exists()


@pytest.mark.parametrize("name, message", [(".", "there is no manifest.json"), ("gone", "is not a folder")])
def test_a_folder_without_results_is_refused_and_left_alone(tmp_path, capsys, name, message):
    assert main([str(tmp_path / name)]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_output_that_cannot_be_written_is_named_and_leaves_no_draft(folder, capsys):
    folder.run()
    (folder.path / "summary.csv").mkdir()
    assert main([str(folder.save())]) == 1
    assert f"cannot write {folder.path}/summary.csv" in capsys.readouterr().err
    assert not list(folder.path.glob(".*"))


def test_the_workload_is_shown_beside_the_papers(folder):
    folder.run([request(10, "StoreComment", queries=2)])
    folder.run([request(10, queries=7)] * 4, architecture="edge-computing")
    assert tables.workload_table(folder.load()).rows == [
        ["workload = rubbos", "20.0%", "over 15%", "6.00", "about 4"]]


def test_interactions_are_compared_across_architectures(folder):
    folder.run([request(10), request(30), request(200, "StoreStory", queries=2)])
    folder.run([request(500)], architecture="edge-computing", host_cpu=1)
    [table] = tables.interaction_tables(folder.load())
    assert table.header[4:6] == ["content-blind\nmean ms", "edge-computing*\nmean ms"]
    assert table.rows == [["StoreStory (W)", "25.0", "2.00", "0", "200", "-", "200", "-"],
                          ["ViewStory", "75.0", "4.00", "0", "20.0", "500", "29.0", "500"]]


def test_a_validity_check_that_could_not_be_made_is_noted(folder):
    (folder.run() / "nodes.csv").unlink()
    assert any("host's CPU was not recorded" in note and "run1" in note for note in notes(folder.load()))


def test_each_cause_of_invalid_runs_closes_as_one_line_with_its_worst_value(folder):
    for repeat, host_cpu in enumerate((0.95, 1, 0.99, 0.92), 1):
        folder.run(repeat=repeat, host_cpu=host_cpu)
    folder.run(repeat=5, late_p99_ms=30)
    text = closing_table(folder.load(), [], Path("report.html"))
    assert re.findall(r"^Invalid .*", text, re.MULTILINE) == [
        "Invalid (4 runs): the host was the bottleneck, with its CPUs up to 100.0% busy (the limit is 90%)",
        "Invalid (run5): the emulated browsers ran late, by 30.0 ms at the 99th percentile "
        "(the limit is 20 ms)"]


def test_a_long_sweep_closes_with_its_lowest_and_highest_load(folder):
    for browsers in range(1, 31):
        folder.run(browsers=browsers)
    text = closing_table(folder.load(), [], Path("report.html"))
    assert re.findall(r"^(\d+) browser", text, re.MULTILINE) == ["1", "30"]
    assert "28 more rows" in text
