import numpy as np
import pytest
from scipy import stats

from newsfactor.scoring.intervals import Estimate, estimate_mean, estimate_ratio


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_the_interval_of_a_mean_is_close_to_students(level):
    values = np.random.default_rng(1).normal(3, 2, 250)
    expected = stats.ttest_1samp(values, 0).confidence_interval(level)
    found = estimate_mean(values, level)
    assert found.value == pytest.approx(values.mean())
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=0.25 * stats.sem(values))


@pytest.mark.parametrize("days", [12, 100])
def test_intervals_cover_the_truth_as_often_as_they_say(days):
    samples = np.random.default_rng(2).normal(size=(1000, days))
    covered = np.mean([found.low <= 0 <= found.high for found in map(estimate_mean, samples)])
    assert 0.93 <= covered <= 0.97


def test_a_ratio_weighs_days_by_their_counts_and_skips_empty_ones():
    assert estimate_ratio([1, 90, 0], [10, 90, 0]).value == pytest.approx(0.91)


def test_few_days_give_no_interval_and_none_give_no_estimate():
    assert estimate_mean([1, np.nan, 3]) == Estimate(2, None, None)
    assert estimate_mean([np.nan]) is None
    assert estimate_mean([]) is None
