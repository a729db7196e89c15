"""Whole experiments with real PostgreSQL, sites, proxies and browsers.

No test asks that a run be valid, since that depends on how busy the machine is.
"""
import pytest

from testbed.tests.labs import BRIEF


@pytest.mark.parametrize("arguments, message", [
    (["globecbc-fig"], "did you mean 'globecbc-fig4'"),
    (["--scale", "smok"], "did you mean 'smoke'"),
    (["--set", "wan.rtt=100"], "has no unit"),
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
