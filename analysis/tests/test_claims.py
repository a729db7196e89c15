import pytest

from analysis.tests.results_folder import request

SLOWER = {"metric": "mean_ms", "of": "edge-computing", "over": "content-blind", "above": 1}
BLIND = {"metric": "mean_ms", "of": "content-blind"}


def verdict(folder, *tests):
    return folder.judge(*tests).verdict.value


# 10, 12 and 14 give the interval 7.03 to 16.97.
@pytest.mark.parametrize("bounds, expected", [
    ({"above": 7}, "reproduced"), ({"above": 7.1}, "inconclusive"), ({"above": 16.9}, "inconclusive"),
    ({"above": 17}, "not-reproduced"), ({"below": 17}, "reproduced"), ({"below": 16.9}, "inconclusive"),
    ({"below": 7.1}, "inconclusive"), ({"below": 7}, "not-reproduced"),
    ({"above": 7, "below": 17}, "reproduced"), ({"above": 7, "below": 16}, "inconclusive"),
])
def test_the_whole_interval_decides(folder, bounds, expected):
    folder.repeats("content-blind", [10, 12, 14])
    assert verdict(folder, BLIND | bounds) == expected


def test_ratios_are_paired_by_repeat_so_that_drift_cancels(folder):
    folder.repeats("content-blind", [10, 100, 1000])
    for repeat, latency in ((3, 3100), (1, 29), (2, 300)):
        folder.run([request(latency)], architecture="edge-computing", repeat=repeat)
    judgement = folder.judge(SLOWER)
    assert judgement.verdict.value == "reproduced"
    assert "3.00 [2.76, 3.26] (10 browsers)" in judgement.measured  # 3 * exp(±4.303 * 0.0333 / sqrt(3))


def test_a_claim_gets_the_same_verdict_whichever_way_round_it_is_put(folder):
    folder.repeats("content-blind", [10, 10, 10])
    folder.repeats("edge-computing", [90, 150, 280])
    faster = BLIND | {"over": "edge-computing", "below": 1}
    assert verdict(folder, SLOWER) == verdict(folder, faster) == "reproduced"


def test_equal_architectures_refute_that_one_is_slower(folder):
    for architecture in ("content-blind", "edge-computing"):
        folder.repeats(architecture, [10, 10])
    assert verdict(folder, SLOWER) == "not-reproduced"


# The ratios' intervals are 0.975 to 1.025, and 1.005 to 1.055.
@pytest.mark.parametrize("slower_ms, tie, expected", [
    ([99, 100, 101], None, "inconclusive"), ([99, 100, 101], 0.02, "inconclusive"),
    ([99, 100, 101], 0.03, "not-reproduced"), ([102, 103, 104], 0.1, "reproduced")])
def test_a_gain_that_may_be_none_and_cannot_be_large_is_a_tie(folder, slower_ms, tie, expected):
    folder.manifest["experiment"]["tie"] = tie
    folder.repeats("content-blind", [100] * 3)
    folder.repeats("edge-computing", slower_ms)
    faster = BLIND | {"over": "edge-computing", "below": 1}
    assert verdict(folder, SLOWER) == verdict(folder, faster) == expected


def test_one_repeat_shows_its_size_but_decides_nothing(folder):
    folder.repeats("content-blind", [10])
    folder.repeats("edge-computing", [500])
    for test in (SLOWER, SLOWER | {"above": 1000}):
        judgement = folder.judge(test)
        assert judgement.verdict.value == "inconclusive"
        assert "50.0 (10 browsers); only one valid repeat" in judgement.measured


def test_invalid_runs_support_no_verdict(folder):
    folder.repeats("content-blind", [10, 10, 10], host_cpu=1)
    folder.repeats("edge-computing", [30, 30, 30])
    assert verdict(folder, SLOWER) == verdict(folder, SLOWER | {"above": 9}) == "inconclusive"


def test_an_invalid_repeat_drops_its_pair_alone(folder):
    folder.run([request(9999)], repeat=1, problems=["The proxy died."])
    folder.run([request(10)], repeat=2)
    folder.run([request(20)], repeat=3)
    folder.repeats("edge-computing", [1, 30, 60])
    [finding] = folder.judge(SLOWER).parts[0].comparisons[0].findings
    assert (finding.value.mean, finding.value.repeats, finding.verdict.value) == (3, 2, "matches")


@pytest.mark.parametrize("selection, expected", [
    ({}, "not-reproduced"), ({"to": 30}, "reproduced"), ({"from": 30, "to": 30}, "reproduced"),
    ({"to": 90}, "not-reproduced"), ({"at": "lowest"}, "reproduced"), ({"at": "highest"}, "not-reproduced"),
    ({"at": "highest", "to": 89}, "reproduced"), ({"from": 91}, "inconclusive"),
])
def test_a_test_must_hold_at_every_selected_load(folder, selection, expected):
    for browsers in (30, 90, 10):
        folder.repeats("content-blind", [browsers] * 2, browsers=browsers)
    assert verdict(folder, BLIND | {"below": 50} | selection) == expected


def test_an_unfinished_load_keeps_a_claim_open(folder):
    folder.repeats("content-blind", [10, 10])
    folder.plan(browsers=90)
    test = BLIND | {"below": 50}
    assert verdict(folder, test) == verdict(folder, test | {"at": "highest"}) == "inconclusive"


def test_settings_of_a_second_parameter_are_judged_apart(folder):
    folder.repeats("content-blind", [10, 10], tti="60s")
    folder.repeats("content-blind", [60, 60], tti="0s")
    findings = folder.judge(BLIND | {"below": 50}).parts[0].comparisons[0].findings
    assert [(each.where, each.remark) for each in findings] == [("tti = 60s", "holds"), ("tti = 0s", "fails")]


def test_an_absent_architecture_prevents_reproduction_but_hides_no_failure(folder):
    folder.repeats("content-blind", [10, 10])
    folder.repeats("edge-computing", [30, 30])
    test = SLOWER | {"over": ["content-blind", "content-aware"]}
    assert verdict(folder, test) == "inconclusive"
    assert "content-aware was not run" in folder.judge(test).measured
    assert verdict(folder, test, SLOWER | {"above": 4}) == "not-reproduced"


@pytest.mark.parametrize("tests", [[], [SLOWER | {"metric": "errors"}], [SLOWER | {"metric": "hit_ratio"}]])
def test_no_test_a_zero_divisor_or_an_empty_metric_is_inconclusive(folder, tests):
    for architecture in ("content-blind", "edge-computing"):
        folder.repeats(architecture, [10, 10])
    assert verdict(folder, *tests) == "inconclusive"


def test_the_measured_size_admits_failed_requests(folder):
    for repeat in (1, 2):
        folder.run([request(10), request(30000, status="timeout")], repeat=repeat)
    assert "some requests failed" in folder.judge(BLIND | {"below": 50}).measured
