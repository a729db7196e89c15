"""The split of latency into WAN, database, waiting for a connection, and the rest."""
import pytest

from analysis.tests.results_folder import LINKS, REQUESTS, read_csv, request
from cbc_analysis.figures.draw import draw
from cbc_analysis.figures.plan import plan_charts

METRICS = ("trips_per_page", "wan_ms", "database_ms", "connection_wait_ms", "other_ms")
HEADER = REQUESTS.replace("\n", ",trips,remote_us,transfer_us,local_us,connection_wait_us\n")


def told(latency_ms, trips=0, remote=0, transfer=0, local=0, wait=0, **more):
    cells = [trips, *(1000 * milliseconds for milliseconds in (remote, transfer, local, wait))]
    return f"{request(latency_ms, **more)[:-1]},{','.join(map(str, cells))}\n"


def add_run(folder, rows, **plan):
    """wan1 takes 100 ms, but 500 ms in the sixth second, and is cut in the ninth. wan2 takes 10 ms."""
    run = folder.run(**plan)
    (run / "requests.csv").write_text(HEADER + "".join(rows))
    (run / "links.csv").write_text(LINKS.replace("\n", ",round_trip_us\n") + "".join(
        f"{second},wan1,wan,0,0,{ {6: 500_000, 9: ''}.get(second, 100_000)}\n{second},wan2,wan,0,0,10000\n"
        for second in range(13)))
    return run


def parts(row):
    return [float(row[name]) if row[name] else None for name in METRICS]


@pytest.mark.parametrize("row, expected", [
    pytest.param(told(400, 2, 300, 30, 20, 70), [2, 230, 90, 70, 10], id="all parts"),
    pytest.param(told(101, local=100), [0, 0, 100, 0, 1], id="a slow standby"),
    pytest.param(told(41, 1, 40), [1, 40, 0, 0, 1], id="the end of a shared miss"),
    pytest.param(told(511, 1, 510, at_s=5.2), [1, 500, 10, 0, 1], id="a queue"),
    pytest.param(told(701, 2, 700, at_s=4.6), [2, 600, 100, 0, 1], id="half in a queue"),
    pytest.param(told(2001, 1, 2000, at_s=8.5), [1, 2000, 0, 0, 1], id="a cut"),
    pytest.param(told(51, 1, 50, edge=2), [1, 10, 40, 0, 1], id="another edge"),
    pytest.param(told(51, 1, 50, edge=3), [1, None, None, None, None], id="a link without samples"),
    pytest.param(request(51)[:-1] + ",,,,,\n", [None] * 5, id="a site that does not tell"),
])
def test_a_request_is_split_by_its_links_round_trip_at_the_time(folder, row, expected):
    add_run(folder, [row])
    assert parts(folder.summary()[0]) == expected


def test_the_parts_are_of_the_requests_that_make_the_mean(folder):
    add_run(folder, [told(130, 1, 120), told(10, wait=4, interaction="Browse"),
                     told(900, 3, 800, phase="warmup"), told(900, 3, 800, status=503)])
    [row] = folder.summary()
    assert parts(row) == [0.5, 50, 10, 2, 8] and row["mean_ms"] == "70"
    assert list(map(parts, read_csv(folder.path / "interactions.csv"))) == [
        [0, 0, 0, 4, 6], [1, 100, 20, 0, 10]]


def test_a_row_that_is_cut_amid_its_waits_is_damage(folder):
    add_run(folder, [request(51)[:-1] + ",1,50\n"])
    assert "requests.csv:2: is cut short" in folder.summary()[0]["invalid_reason"]


def test_the_figure_has_a_bar_for_each_point_and_does_not_divide_older_results(folder):
    add_run(folder, [told(130, 1, 120)])
    add_run(folder, [told(330, 3, 300)], repeat=2)
    folder.run([request(9000)], architecture="edge-computing", problems=["It broke."])
    [chart] = [chart for chart in plan_charts(folder.load()) if chart.name == "breakdown"]
    [axes] = draw(chart).axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx(
        [100 * 200 / 230, 100 * 10 / 230, 0, 100 * 20 / 230, 100])
    assert {"content-blind", "200", "230", "2.00", "edge-computing*", "9,000"} <= {
        text.get_text() for text in axes.texts}
