"""Claims along a sweep and over several experiments, in the overview and on a published page."""
import pytest

from analysis.tests.results_folder import Folder, read_csv
from analysis.tests.test_claim_parts import GAIN, gain
from cbc_analysis import output
from cbc_analysis.claims.judgement import judge_all
from cbc_analysis.errors import ResultsError
from cbc_analysis.report.overview import Chapter, overview_page
from cbc_analysis.report.terminal import closing_scoreboard
from publishing.tables import with_tables

SPEEDS = {"a": 3, "b": 3, "c": 3, "d": 1.5, "e": 3}


def chapter(folder):
    results = folder.load()
    output.write_tables(folder.path, results, judge_all(results))
    return Chapter(folder.path.name, results, judge_all(results))


def swept(path, *tests, **claim):
    folder = Folder(path)
    for case, factor in SPEEDS.items():
        gain(folder, factor, case=case)
    folder.judge(*tests or [GAIN | {"part": "gain", "size": 3}], for_each="case", **claim)
    return chapter(folder)


def half(path, part, factor, other):
    folder = Folder(path)
    gain(folder, factor)
    folder.judge(GAIN | {"part": part, "paper": "a|<b>", "size": 3}, also_in=[other])
    return chapter(folder)


def columns(path, *names):
    return [tuple(row[name] for name in names) for row in read_csv(path)]


@pytest.fixture
def page(tmp_path):
    return tmp_path / "page.md"


def test_a_sweep_has_a_verdict_for_each_value_and_the_range_and_is_no_headline(tmp_path):
    speeds = swept(tmp_path / "speeds")
    rows = columns(tmp_path / "speeds/claim-parts.csv", "claim", "verdict", "measured")
    assert [row[:2] for row in rows] == [
        (f"G1 [case = {case}]", "direction-only" if case == "d" else "matches") for case in SPEEDS]
    ranges = "matches at case = a to case = c, case = e; direction-only at case = d"
    assert all(row[2].endswith(f"Over the sweep: {ranges}.") for row in rows)
    closing = closing_scoreboard([speeds], tmp_path)
    assert f"gain: {ranges}" in closing and "decide no claim" in closing


def test_groups_are_judged_as_one_and_the_headline_by_its_own_values(tmp_path):
    parts = GAIN | {"part": "all", "size": 3}, GAIN | {"part": "own", "size": 3, "where": {"case": ["e"]}}
    swept(tmp_path / "x", *parts, groups={"slow": ["a", "b"], "fast": ["d", "e"]}, headline=["a", "e"])
    assert columns(tmp_path / "x/claim-parts.csv", "claim", "part", "verdict") == [
        ("G1", "all", "matches"), ("G1", "own", "matches"), ("G1 [slow]", "all", "matches"),
        ("G1 [fast]", "all", "direction-only"), ("G1 [fast]", "own", "matches")]
    assert columns(tmp_path / "x/claims.csv", "claim", "verdict") == [
        ("G1", "reproduced"), ("G1 [slow]", "reproduced"), ("G1 [fast]", "not-reproduced")]


@pytest.mark.parametrize("factor, part, claim", [
    (3, "matches", "reproduced"), (1.5, "direction-only", "not-reproduced")])
def test_the_parts_of_two_experiments_make_one_claim(tmp_path, page, factor, part, claim):
    root = tmp_path / "page"
    chapters = [half(root / "one", "latency", 3, "two"), half(root / "two", "load", factor, "one")]
    assert columns(root / "one/claims.csv", "verdict") == [("inconclusive",)]
    output.write_overview(root, "", {each.folder: each.judgements for each in chapters})
    assert columns(root / "claims.csv", "claim", "verdict", "experiment") == [("G1", claim, "one two")]
    assert columns(root / "claim-parts.csv", "part", "verdict", "experiment") == [
        ("latency", "matches", "one"), ("load", part, "two")]
    page.write_text("<!-- scoreboard one two -->\n")
    rows = [line.split(" | ") for line in with_tables(page).splitlines()[4:]]
    assert [(row[1], row[4]) for row in rows] == [("", claim), ("latency", "matches"), ("load", part)]


def test_the_overview_counts_a_joined_claim_once_and_a_sweep_not_at_all(tmp_path):
    html = overview_page([half(tmp_path / "one", "latency", 3, "two"), swept(tmp_path / "speeds"),
                          half(tmp_path / "two", "load", 3, "one")], {})
    assert "1 claim: 1 reproduced" in html and "2 parts: 2 matches" in html
    assert "G1 for each case" in html and "a|&lt;b&gt;" in html and '<a href="#experiment-3">load</a>' in html


def test_a_published_scoreboard_keeps_the_authors_reasons_and_refuses_to_lose_one(tmp_path, page):
    half(tmp_path / "page/one", "latency", 3, "two")
    page.write_text("<!-- scoreboard one -->\n\nThe end.\n")
    filled = with_tables(page)
    assert "| a\\|\\<b> |" in filled and "| the parts in two |" in filled and filled.endswith("\nThe end.\n")
    reasoned = filled.replace("| matches |  |", "| matches | The origin is *idle*. |")
    page.write_text(reasoned.replace("3.00", "9.99"))
    assert with_tables(page) == reasoned != filled
    page.write_text(reasoned.replace("| latency |", "| delay |"))
    with pytest.raises(ResultsError, match="a reason for 'G1 delay'"):
        with_tables(page)


def test_a_published_sweep_has_a_column_for_each_step_and_stays_off_the_scoreboard(tmp_path, page):
    swept(tmp_path / "page/speeds", groups={"slow": ["a"], "fast": ["d"]})
    page.write_text("<!-- scoreboard speeds -->\n\n<!-- sweep speeds -->\n")
    assert with_tables(page).endswith(
        "---|\n\n<!-- sweep speeds -->\n\n| Claim | Part | slow | fast |\n|---|---|---|---|\n"
        "| G1 | gain | matches | direction-only |\n")
