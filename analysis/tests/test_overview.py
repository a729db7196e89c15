import re

import pytest

from analysis.tests.results_folder import Folder, read_csv
from cbc_analysis.cli import main


def experiment(path, started, cached_ms):
    folder = Folder(path, title=f"About {path.name}")
    folder.manifest["started"] = started
    folder.repeats("edge-computing", [290, 300, 310])
    folder.repeats("content-blind", cached_ms)
    folder.judge({"metric": "mean_ms", "of": "edge-computing", "over": ["content-blind"], "above": 1},
                 {"metric": "mean_ms", "of": "content-blind", "above": 0})
    return folder


@pytest.fixture
def two(tmp_path):
    return (experiment(tmp_path / "z#1", "2026-01-01T00:00:00Z", [100] * 3),
            experiment(tmp_path / "a<b>", "2026-01-01T01:00:00Z", [600] * 3))


def test_several_experiments_get_one_scoreboard_in_the_order_of_their_starts(two, tmp_path, capsys):
    two[1].plan(repeat=4)
    two[1].save()
    assert main([str(tmp_path)]) == 0
    assert [(row["experiment"], row["verdict"]) for row in read_csv(tmp_path / "claims.csv")] == [
        ("z#1", "reproduced"), ("a<b>", "not-reproduced")]
    assert capsys.readouterr().out.endswith(
        "2 claims: 1 reproduced, 1 not reproduced, 0 inconclusive. 4 parts: 3 matches, 0 direction only, "
        f"1 contradicted, 0 inconclusive, 0 not tested.\nReport: {tmp_path}/report.html\n")
    page = (tmp_path / "report.html").read_text()
    assert "<b>" not in page and "a&lt;b&gt;: 6 of 7 runs valid, 1 unfinished" in page
    assert re.findall(r"<figcaption>.*\((.*?)/figures/fig4.svg,", page) == ["z#1", "a&lt;b&gt;"]
    assert re.findall(r'href="(\./.*?)"', page) == ["./z%231/report.html", "./a%3Cb%3E/report.html"]
    row = page.split('<td><span class="verdict contradicted">')[1].split("</tr>")[0]
    assert re.findall(r"<div>(.*?)</div>", row) == [
        "mean_ms of edge-computing / content-blind, needed above 1: "
        "0.500 [0.460, 0.543] (10 browsers); fails"]


def test_an_experiment_that_cannot_be_read_is_named_on_the_page(two, tmp_path):
    (two[0].path / "manifest.json").write_text("{")
    assert main(["--overview-only", str(tmp_path)]) == 0
    assert "z#1 is missing from this page" in (tmp_path / "report.html").read_text()
    assert not (two[1].path / "report.html").exists()


@pytest.mark.parametrize("name", ["report.html", "claims.csv", "claim-parts.csv"])
def test_its_own_files_are_replaced_and_a_users_are_kept(two, tmp_path, capsys, name):
    for _ in range(2):
        assert main(["--overview-only", str(tmp_path)]) == 0
    (tmp_path / name).write_text("mine")
    assert main(["--overview-only", str(tmp_path)]) == 1
    assert f"{tmp_path / name} is not as the analysis wrote it" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "mine"


def test_one_experiment_needs_no_overview(folder, tmp_path):
    folder.run()
    assert main([str(folder.save().parent)]) == 0
    assert list(tmp_path.iterdir()) == [folder.path]
