"""The checker, on histories whose verdict is known."""
import pytest

from analysis.tests.results_folder import Folder


def write(at_ms, version, writer=0, status="ok"):
    return f"{(at_ms - 1) * 1000},{at_ms * 1000},{writer},write,{writer},{status},{version}\n"


def read(at_ms, version, writer=0, edge=1, status="ok"):
    return f"{at_ms * 1000},{(at_ms + 100) * 1000},{edge},read,{writer},{status},{version}\n"


def checked(tmp_path, *rows):
    folder = Folder(tmp_path)
    (folder.run() / "history.csv").write_text("start_us,end_us,edge,operation,writer,status,version\n"
                                              + "".join(rows))
    return folder.summary()[0]


@pytest.mark.parametrize("rows, stale, worst_ms, own", [
    ([write(3000, 1), read(2990, 0), read(2990, 1), read(3500, 1)], 0, 0, 0),
    ([write(3000, 1), write(3100, 2), read(3150, 0), read(3150, 1), read(3150, 2)], 2, 150, 0),
    ([write(3000, 1, status="error"), read(4000, 0), read(5000, 1)], 0, 0, 0),
    ([write(3000, 1, status="error"), write(3500, 2), read(4000, 0)], 1, 500, 0),
    ([write(3000, 1, writer=1), read(3010, 0, 1), read(3020, 0, 1, edge=2), read(4000, 0)], 2, 20, 1),
    ([write(500, 1), read(1900, 0), read(2500, 0), read(9000, 0, status="error")], 1, 2000, 0),
], ids=["concurrent", "since the first", "unknown outcome", "behind a failure", "own", "measure phase"])
def test_a_read_is_stale_only_behind_an_acknowledgement(tmp_path, rows, stale, worst_ms, own):
    row = checked(tmp_path, *rows)
    assert [float(row[name]) for name in ("stale_reads", "staleness_max_ms", "own_write_misses")] == [
        stale, worst_ms, own]
    assert row["valid"] == "true"


def test_the_percentile_is_of_the_stale_reads_alone(tmp_path):
    row = checked(tmp_path, write(3000, 1), *(read(3001 + late, 0) for late in range(101)),
                  *[read(5000, 1)] * 20_000)
    assert (row["staleness_p99_ms"], row["probe_reads"]) == ("100", "20101")


def test_a_version_that_nobody_wrote_makes_the_run_invalid(tmp_path):
    assert "never written" in checked(tmp_path, write(3000, 1), read(4000, 2))["invalid_reason"]


def test_no_read_is_no_verdict(tmp_path):
    assert checked(tmp_path)["stale_reads"] == ""
    assert checked(tmp_path / "b", write(3000, 1))["stale_reads"] == ""


def test_a_damaged_history_is_named_with_its_line(tmp_path):
    assert "history.csv:3: version is missing" in checked(tmp_path, write(3000, 1), "1,2,1,read,0,ok,")[
        "invalid_reason"]
