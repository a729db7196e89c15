"""The manual, which the package installs."""
import re

import pytest

from analysis.tests.results_folder import read_csv
from publishing.markdown import cells_of
from publishing.tables import with_tables
from support.tests.servers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MEASUREMENTS = ROOT / "docs/measurements.md"


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors_of(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)}


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    links = re.findall(r"\]\((?!https?:)(.*?)\)", prose_of(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_readmes_table_has_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", PAGES[0].read_text(), re.MULTILINE)
    assert sorted(listed) == [page.name for page in PAGES[1:]]


def test_the_measured_tables_are_those_of_the_committed_summaries():
    assert "<!-- table " in MEASUREMENTS.read_text()
    assert with_tables(MEASUREMENTS) == MEASUREMENTS.read_text()


def test_the_scoreboard_has_every_claim_and_its_reasons_quote_the_committed_intervals():
    claims = [row for name in (ROOT / "experiments/all.txt").read_text().split()
              for row in read_csv(ROOT / "docs/measurements" / name / "claims.csv")]
    ordered = " ".join(re.findall(r"<!-- scoreboard .* -->\n\n(?:\|.*\n)+", MEASUREMENTS.read_text()))
    rows = [cells_of(line) for line in re.findall(r"^\| [A-Z]\d+ \|.*", ordered, re.MULTILINE)]
    assert {cells[0] for cells in rows} == {row["claim"] for row in claims if "[" not in row["claim"]}
    for claim, *_, reason in rows:
        measured = " ".join(row["measured"] for row in claims if row["claim"].split()[0] == claim)
        quoted = re.findall(r"[\d.]+ (?:\[[\d.]+, [\d.]+\]|± [\d.]*\d)", reason)
        assert [value for value in quoted if value not in measured] == []
