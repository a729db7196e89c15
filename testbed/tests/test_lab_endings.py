"""However a lab ends, nothing of it stays behind and its finished runs are kept."""
import os
import signal

import pytest

from testbed.tests.labs import document, table

MOMENTS = {
    "calibrating": lambda lab: lab.await_state(lambda: "Calibrating" in lab.output, "it calibrates"),
    "initdb": lambda lab: lab.await_state(
        lambda: {"initdb", "postgres"} <= set(lab.descendants().values()), "initdb runs a server"),
    "measuring": lambda lab: lab.await_browsers("001-*"),
}


def processes_called(lab, name):
    return [pid for pid, called in lab.descendants().items() if called == name]


@pytest.mark.parametrize("moment, how", [
    ("calibrating", signal.SIGKILL), ("initdb", signal.SIGINT), ("initdb", signal.SIGKILL),
    ("measuring", signal.SIGINT), ("measuring", signal.SIGKILL)])
def test_nothing_stays_after_a_signal_to_the_process_group(place, moment, how):
    lab = place.start("run", "brief.toml", "--set", "measure=60s")
    MOMENTS[moment](lab)
    assert lab.leftovers()
    os.killpg(lab.process.pid, how)
    assert lab.finish() == -how
    if how == signal.SIGINT:
        assert lab.leftovers() == []
        assert "--resume" in lab.output
    lab.assert_nothing_stays()


def test_the_next_lab_clears_up_when_the_janitor_and_postgresql_were_killed_too(place):
    lab = place.start("run", "brief.toml", "--set", "measure=60s")
    lab.await_browsers("001-*")
    lab.process.send_signal(signal.SIGSTOP)
    for pid in processes_called(lab, "cbc-janitor") + processes_called(lab, "postgres")[:1]:
        os.kill(pid, signal.SIGKILL)
    lab.process.kill()
    lab.finish()
    assert any(leftover.startswith("shared memory") for leftover in lab.leftovers())
    place.start("run", "brief.toml", "--dry-run").succeed()
    lab.assert_nothing_stays()


def test_resume_keeps_finished_runs_and_refuses_a_changed_experiment(place):
    command = ["run", "brief.toml", "--out", "out"]
    results = place.home / "out/brief"

    def refusal(*more):
        refused = place.start(*command, *more)
        assert refused.finish() == 1
        return refused.output

    lab = place.start(*command)
    lab.await_browsers("002-*")
    lab.process.send_signal(signal.SIGSTOP)
    assert "another cbc-lab is writing" in refusal("--resume")
    lab.process.kill()
    lab.finish()
    kept = {file: file.read_bytes() for file in results.glob("runs/001-*/*.*")}
    assert [file.parent.name[:3] for file in results.glob("runs/*/run.json")] == ["001"]

    assert "already holds results" in refusal()
    assert "settings.pool was 3 and is now 4" in refusal("--resume", "--set", "pool=4")
    place.start(*command, "--resume").succeed()
    assert {file: file.read_bytes() for file in kept} == kept
    assert [row["repeat"] for row in table(results / "summary.csv")] == ["1", "2"]
    assert len(document(results / "manifest.json")["resumed"]) == 1

    [first] = results.glob("runs/001-*")
    aside = first.rename(place.home / "aside")
    kept = {file: file.read_bytes() for file in results.glob("runs/002-*/*.*")}
    place.start(*command, "--resume").succeed()
    assert (first / "requests.csv").read_bytes() != (aside / "requests.csv").read_bytes()
    assert {file: file.read_bytes() for file in kept} == kept
    assert [row["repeat"] for row in table(results / "summary.csv")] == ["1", "2"]


def test_several_experiments_resume_in_their_own_folder_and_get_one_report(place):
    (place.home / "other.toml").write_text((place.home / "brief.toml").read_text())
    command = ["run", "brief.toml", "other.toml", "--repeats", "1"]
    lab = place.start(*command)
    lab.await_browsers("001-*")
    lab.process.send_signal(signal.SIGINT)
    lab.finish()
    [results] = place.home.glob("results/*")
    place.start("run", "brief.toml", "--repeats", "1").succeed()
    place.start(*command, "--resume").succeed()
    assert list(place.home.glob("results/*/report.html")) == [results / "report.html"]
    page = (results / "report.html").read_text()
    assert "of 2 runs valid" in page and "unfinished" not in page


def test_a_run_whose_database_dies_is_marked_and_the_next_one_goes_on(place):
    lab = place.start("run", "brief.toml", "--out", "out")
    lab.await_browsers("001-*")
    os.kill(processes_called(lab, "postgres")[0], signal.SIGKILL)
    lab.succeed()
    first, second = (document(file)["problems"] for file in sorted(place.home.glob("out/*/runs/*/run.json")))
    assert any("origin-postgres was killed by signal 9" in problem for problem in first)
    assert not any("postgres" in problem for problem in second)
    assert table(place.home / "out/brief/summary.csv")[0]["valid"] == "false"
    lab.assert_nothing_stays()
