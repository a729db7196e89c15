import numpy as np
import pytest

from cbc_analysis.intervals import estimate, estimate_curve, rounded, t_quantile


@pytest.mark.parametrize("degrees, tabled", [(1, 12.706), (2, 4.303), (4, 2.776), (30, 2.042), (1000, 1.962)])
def test_t_quantile_matches_the_printed_tables(degrees, tabled):
    assert t_quantile(degrees) == pytest.approx(tabled, abs=0.0005)


def test_margin_is_t_times_the_standard_error():
    result = estimate([10, 12, None, 14])
    assert (result.mean, result.repeats) == (12, 3)
    assert result.margin == pytest.approx(4.968, abs=0.001)  # 4.303 * 2 / sqrt(3)


def test_one_repeat_has_no_interval_and_none_has_no_mean():
    assert estimate([5]).margin is None
    assert estimate([None]) is None


def test_curve_uses_the_repeats_that_exist_at_each_position():
    mean, margin = estimate_curve([np.array([10, 1, 7, np.nan]), np.array([12, 3, np.nan, np.nan]),
                                   np.array([14, np.nan, np.nan, np.nan])])
    np.testing.assert_allclose(mean, [12, 2, 7, np.nan])
    np.testing.assert_allclose(margin, [4.968, 12.706, np.nan, np.nan], atol=0.001)


@pytest.mark.parametrize("value, text", [(0, "0"), (0.012345, "0.0123"), (99.96, "100"), (12345.6, "12,346")])
def test_numbers_show_three_digits_and_no_exponent(value, text):
    assert rounded(value) == text
