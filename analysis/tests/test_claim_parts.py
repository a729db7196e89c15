"""The five verdicts of a part, and what they make of a claim."""
import pytest

from analysis.tests.results_folder import CACHE, cache_row, request
from analysis.tests.test_figures import charts

GAIN = {"metric": "mean_ms", "of": "edge-computing", "over": ["content-blind"]}
# Three repeats of 100 times these have a ratio's interval of 2.5% either way.
SPREAD = (0.99, 1, 1.01)


def gain(folder, factor, spread=SPREAD, origin_cpu=None, **run):
    folder.repeats("content-blind", [100] * 3, **run)
    for made in folder.repeats("edge-computing", [100 * factor * each for each in spread], **run):
        if origin_cpu:
            with (made / "nodes.csv").open("a") as nodes:
                nodes.write(f"0,origin,0,1,,\n12,origin,{12 * origin_cpu},1,,\n")


def hits(folder, percent, **run):
    for repeat, made in enumerate(folder.repeats("content-blind", [10] * 3, **run)):
        count = 10 * percent + repeat - 1
        (made / "cache.csv").write_text(
            CACHE + cache_row(2, 1, 0, 0, 0) + cache_row(12, 1, count, 1000 - count, 0))


def verdicts(folder, *tests):
    judgement = folder.judge(*tests)
    return [part.verdict.value for part in judgement.parts], judgement.verdict.value


@pytest.mark.parametrize("measured, size, part, claim", [
    (3, 3, "matches", "reproduced"), (2.1, 3, "matches", "reproduced"), (4.3, 3, "matches", "reproduced"),
    (1.9, 3, "direction-only", "not-reproduced"), (4.7, 3, "direction-only", "not-reproduced"),
    (0.9, 3, "contradicted", "not-reproduced"),
    (2, 3, "inconclusive", "inconclusive"), (4.5, 3, "inconclusive", "inconclusive"),
    # The size is surely missed, whichever sign the effect has.
    (1.01, 3, "inconclusive", "not-reproduced"),
    # A factor of 1.5 around a small effect would take in none, and the opposite one.
    (1.05, 1.1, "matches", "reproduced"), (0.95, 1.1, "contradicted", "not-reproduced"),
    (1, 1.1, "inconclusive", "inconclusive"), (1.7, 1.1, "direction-only", "not-reproduced"),
    (0.8, 1, "matches", "reproduced"), (1.6, 1, "contradicted", "not-reproduced"),
])
def test_a_size_matches_within_a_factor_with_its_sign_either_way_round(folder, measured, size, part, claim):
    gain(folder, measured)
    inverse = {"metric": "mean_ms", "of": "content-blind", "over": ["edge-computing"], "size": 1 / size}
    assert verdicts(folder, GAIN | {"size": size}, inverse) == ([part, part], claim)


@pytest.mark.parametrize("size", [1.1, 3])
def test_a_tie_contradicts_a_size(folder, size):
    folder.manifest["experiment"]["tie"] = 0.05
    gain(folder, 1)
    assert verdicts(folder, GAIN | {"size": size}) == (["contradicted"], "not-reproduced")


@pytest.mark.parametrize("percent, level, expected", [
    (81, 0.9, "matches"), (80, 0.9, "inconclusive"), (79, 0.9, "contradicted"), (99.9, 0.9, "matches"),
    (44, 0.35, "matches"), (46, 0.35, "contradicted")])
def test_a_hit_ratio_matches_within_ten_points(folder, percent, level, expected):
    hits(folder, percent)
    assert verdicts(folder, {"metric": "hit_ratio", "of": "content-blind", "level": level})[0] == [expected]


@pytest.mark.parametrize("at_10, at_100, parts, claim", [
    (1.75, 3.07, ["direction-only", "direction-only", "contradicted"], "not-reproduced"),
    (3, 1.3, ["matches"] * 3, "reproduced")])
def test_figure_6_fails_with_two_sizes_missed_and_the_trend_reversed(folder, at_10, at_100, parts, claim):
    gain(folder, at_10, browsers=10)
    gain(folder, at_100, browsers=100)
    sizes = [GAIN | {"size": size, "where": {"browsers": [load]}} for size, load in ((3, 10), (1.3, 100))]
    for trend in ({"where": {"browsers": [100]}, "against": {"browsers": 10}},
                  {"at": "highest", "against": {"browsers": "lowest"}}):
        assert verdicts(folder, *sizes, GAIN | trend | {"below": 1}) == (parts, claim)


def test_one_load_has_no_trend(folder):
    gain(folder, 3)
    trend = GAIN | {"below": 1, "at": "highest", "against": {"browsers": "lowest"}}
    assert verdicts(folder, trend) == (["not-tested"], "inconclusive")


@pytest.mark.parametrize("other, expected", [
    (3, "direction-only"), (2, "direction-only"), (1.01, "inconclusive"), (0.5, "contradicted")])
def test_a_part_has_the_sign_only_if_every_setting_has_it(folder, other, expected):
    gain(folder, 1.5, browsers=10)
    gain(folder, other, browsers=20)
    assert verdicts(folder, GAIN | {"size": 3}) == ([expected], "not-reproduced")


@pytest.mark.parametrize("top, expected", [(9, "matches"), (4, "direction-only"), (20, "direction-only")])
def test_up_to_judges_the_greatest_effect_alone(folder, top, expected):
    for browsers, factor in ((10, 0.9), (20, top), (30, 2)):
        gain(folder, factor, browsers=browsers)
    inverse = {"metric": "mean_ms", "of": "content-blind", "over": ["edge-computing"], "size": 0.1}
    for test in GAIN | {"size": 10}, inverse:
        [part] = folder.judge(test | {"up_to": True}).parts
        assert part.verdict.value == expected and "(20 browsers)" in part.measured


def test_the_greatest_may_be_at_a_setting_that_is_noisy_or_unfinished(folder):
    test = GAIN | {"size": 10, "up_to": True}
    gain(folder, 10, browsers=10)
    gain(folder, 9, (0.6, 1, 1.6), browsers=20)
    folder.plan("edge-computing", browsers=5)
    assert verdicts(folder, test | {"from": 10, "to": 10}, test | {"from": 10}, test | {"to": 10})[0] == [
        "matches", "inconclusive", "inconclusive"]


@pytest.mark.parametrize("origin_cpu, when_of, expected, words", [
    (0.95, ["edge-computing"], "matches", "holds"),
    (0.85, ["edge-computing"], "not-tested", "no node of edge-computing is saturated"),
    (0.95, [], "not-tested", "content-blind has no CPU quota"),
    (0.95, ["content-aware"], "inconclusive", "no valid run")])
def test_a_part_is_tested_only_under_the_papers_condition(folder, origin_cpu, when_of, expected, words):
    gain(folder, 3, origin_cpu=origin_cpu)
    judgement = folder.judge(GAIN | {"size": 3, "when": ["saturated"], "when_of": when_of})
    assert judgement.parts[0].verdict.value == expected and words in judgement.measured
    assert (judgement.verdict.value == "reproduced") == (expected == "matches")


def test_a_setting_without_the_condition_neither_helps_nor_harms(folder):
    gain(folder, 0.5, origin_cpu=0.2, browsers=10)
    gain(folder, 3, origin_cpu=1, browsers=90)
    [part] = folder.judge(GAIN | {"size": 3, "when": ["saturated"], "when_of": ["edge-computing"]}).parts
    assert part.verdict.value == "matches" and "0.500" not in part.measured


@pytest.mark.parametrize("timeouts, expected", [(1, "matches"), (2, "not-tested")])
def test_the_rate_of_an_overloaded_site_does_not_count(folder, timeouts, expected):
    for repeat in (1, 2):
        folder.run([request(10)] * 10 + [request(7000, status="timeout")] * timeouts, repeat=repeat)
    test = {"metric": "throughput_rps", "of": "content-blind", "above": 0.5, "when": ["not-overloaded"]}
    assert verdicts(folder, test)[0] == [expected]


@pytest.mark.parametrize("measured, part, claim", [
    (1, "not-tested", "inconclusive"), (2, "contradicted", "not-reproduced")])
def test_what_holds_by_construction_earns_nothing_but_can_still_fail(folder, measured, part, claim):
    gain(folder, measured)
    test = GAIN | {"size": 1, "by_construction": "Nothing is busy.", "note": "The link is ours."}
    assert verdicts(folder, GAIN | {"above": 0.5}, test) == (["matches", part], claim)
    assert folder.judge(test).measured.endswith("| By construction: Nothing is busy. | The link is ours.")


def searches(folder, architecture, highest_rates):
    folder.manifest["experiment"]["search"] = {"bound_ms": 500, "percentile": 95}
    for repeat, highest in enumerate(highest_rates, 1):
        for rate in (100, 110, 121, 133, 146, 161):
            folder.run(architecture=architecture, repeat=repeat, rate=rate,
                       facts={"meets_bound": rate <= highest})


@pytest.mark.parametrize("highest_rates, expected, words", [
    ([146] * 3, "matches", "1.46 [1.33, 1.61]"),
    # One rung apart, the true rates may be all but equal.
    ([110] * 3, "inconclusive", "1.10 [1.00, 1.21]"),
    ([146, 146, 161], "inconclusive", "the search ran out of rates"),
    ([146, 146, 0], "inconclusive", "the search ran out of rates")])
def test_highest_rates_are_compared_no_more_finely_than_the_search(folder, highest_rates, expected, words):
    searches(folder, "edge-computing", [100] * 3)
    searches(folder, "content-blind", highest_rates)
    [part] = folder.judge({"metric": "highest_rate", "of": "content-blind", "over": ["edge-computing"],
                           "size": 1.5}).parts
    assert part.verdict.value == expected and words in part.measured


def test_a_figure_draws_the_highest_rate_unless_a_search_ran_out_of_rates(folder):
    folder.manifest["experiment"]["figures"][0] |= {"x": "edges", "y": "highest_rate"}
    searches(folder, "content-blind", [110, 146])
    searches(folder, "edge-computing", [110, 161])
    [panel] = charts(folder)["fig4"].panels
    assert [(series.name, series.y.tolist()) for series in panel.series] == [("content-blind", [128])]


def test_the_tests_of_the_first_release_are_parts_and_give_the_verdicts_that_they_gave(folder):
    gain(folder, 1.7)
    faster = {"metric": "mean_ms", "of": "content-blind", "over": ["edge-computing"]}
    judgement = folder.judge(faster | {"below": 1.0}, faster | {"below": 0.5, "at": "highest"},
                             faster | {"below": 1.0, "from": 31.0})
    assert [(part.name, part.paper, part.verdict.value) for part in judgement.parts] == [
        ("test 1", "3x", "matches"), ("test 2", "3x", "direction-only"), ("test 3", "3x", "not-tested")]
    assert judgement.verdict.value == "not-reproduced"
