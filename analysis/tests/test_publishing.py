import pytest

from analysis.tests.results_folder import read_csv
from cbc_analysis import cli
from publishing.__main__ import main

ORDER = "<!-- table demo browsers=10 series mean_ms hit_ratio -->\n"
TABLE = """
| Series | Mean latency (ms) | Hit ratio (%) |
|---|---|---|
| edge-computing | 300 ± 25 |  |
| content-blind | 100 ± 0 |  |
"""


@pytest.fixture
def analysed(folder):
    folder.manifest["command"] = ["/opt/lab", "run", "--out", "/srv/a", "demo", "--out=/srv/b", "--resume"]
    folder.repeats("edge-computing", [290, 300, 310])
    folder.repeats("content-blind", [100, 100])
    folder.run(repeat=3, problems=["A process died."])
    folder.repeats("content-blind", [900], browsers=20)
    assert cli.main([str(folder.save())]) == 0
    return folder


@pytest.fixture
def page(tmp_path):
    path = tmp_path / "page.md"
    path.write_text(f"![A figure](page/demo/fig4.svg)\n\n{ORDER}\nThe end.\n")
    return path


def test_the_summaries_and_the_shown_figures_replace_the_old_ones(analysed, page):
    kept = page.parent / "page/demo"
    kept.mkdir(parents=True)
    (kept / "old.svg").touch()
    assert main([str(analysed.path)], page) == 0
    assert sorted(path.name for path in kept.iterdir()) == [
        "claim-parts.csv", "claims.csv", "fig4.svg", "provenance.csv", "summary.csv"]
    [facts] = read_csv(kept / "provenance.csv")
    assert (facts["command"], facts["commit"], facts["CPU model"], facts["runs"]) == (
        "cbc-lab run demo --resume", "abc1234", "Test CPU", "6 of 7 runs valid, 1 invalid")


def test_results_of_the_paper_scale_are_kept_beside_the_others(analysed, page):
    assert main([str(analysed.path)], page) == 0
    analysed.manifest["experiment"]["scale"] = "paper"
    assert main([str(analysed.save())], page) == 0
    scales = {path.parent.name: read_csv(path)[0]["scale"] for path in page.parent.glob("*/*/provenance.csv")}
    assert scales == {"demo": "smoke", "demo-paper": "paper"}


def test_a_table_has_the_chosen_valid_runs_and_is_replaced_in_its_place(analysed, page):
    assert main([str(analysed.path)], page) == 0
    filled = page.read_text()
    assert filled.endswith(f"{ORDER}{TABLE}\nThe end.\n")
    page.write_text(filled.replace("300 ± 25", "1"))
    assert main([], page) == 0
    assert page.read_text() == filled


@pytest.mark.parametrize("wrong, complaint", [
    ("series mean_ms", "would mix the settings"),
    ("browsers=11 series mean_ms", "has no valid run"),
    ("series mean_sm", "did you mean 'mean_ms'"),
    ("browsers=10 series simulated_ms", "column 'simulated_ms'"),
])
def test_a_wrong_order_leaves_the_page_as_it_was(analysed, page, capsys, wrong, complaint):
    page.write_text(text := f"<!-- table demo {wrong} -->\n{TABLE}")
    assert main([str(analysed.path)], page) == 1
    assert complaint in capsys.readouterr().err
    assert page.read_text() == text


def test_unfinished_results_replace_nothing(analysed, page, capsys):
    assert main([str(analysed.path)], page) == 0
    analysed.plan(repeat=4)
    assert main([str(analysed.save())], page) == 1
    assert "is unfinished" in capsys.readouterr().err
    assert "unfinished" not in (page.parent / "page/demo/provenance.csv").read_text()
