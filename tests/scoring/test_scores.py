import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import brier_score_loss, matthews_corrcoef

from newsfactor.scoring import scores
from newsfactor.scoring.scores import calibration
from tests.backtest.made_up import NAN, frame


def test_zero_is_not_up_and_missing_cells_do_not_count():
    forecast = frame([[1, 0, -1, 1], [1, NAN, 1, -1]])
    returns = frame([[2, 0, 3, NAN], [0, 1, 1, 1]])
    assert scores.daily_hits(forecast, returns).to_numpy().tolist() == [[3, 2, 2], [3, 1, 2]]
    assert scores.accuracy(forecast, returns.iloc[::-1, ::-1]).value == 3 / 6
    assert scores.always_up_accuracy(forecast, returns).value == 4 / 6
    assert scores.gain_over_always_up(forecast, returns).value == -1 / 6


def test_stocks_that_move_as_one_are_no_more_evidence_than_one():
    forecast, returns = np.random.default_rng(0).normal(size=(2, 100, 1))
    many = scores.accuracy(frame(forecast.repeat(300, 1)), frame(returns.repeat(300, 1)))
    assert many == scores.accuracy(frame(forecast), frame(returns))
    assert many.high - many.low > 0.15


def test_the_difference_from_always_up_is_paired():
    returns = frame(np.random.default_rng(0).normal(size=(100, 1)))
    gain = scores.gain_over_always_up(returns * 0 + 1, returns)
    assert (gain.low, gain.high) == (0, 0)


def test_matthews_and_rank_ic_agree_with_scikit_learn_and_scipy():
    random = np.random.default_rng(3)
    called = random.integers(-3, 4, (30, 20)).astype(float)
    actual = np.where(random.random(called.shape) < 0.2, NAN, called + random.integers(-4, 6, called.shape))
    known = ~np.isnan(actual)
    assert scores.matthews(frame(called), frame(actual)).value == pytest.approx(
        matthews_corrcoef(actual[known] > 0, called[known] > 0)
    )
    expected = [
        stats.spearmanr(a, b, nan_policy="omit").statistic for a, b in zip(called, actual, strict=True)
    ]
    assert scores.daily_rank_ic(frame(called), frame(actual)).to_numpy() == pytest.approx(expected)


def test_a_forecast_that_never_varies_scores_zero():
    returns = frame([[1, -2, 3], [1, NAN, -1]])
    assert scores.matthews(returns * 0 + 1, returns).value == 0
    np.testing.assert_array_equal(scores.daily_rank_ic(returns * 0, returns), [0, NAN])


def test_calibration_by_hand():
    stated, returns = frame([[0.1, 0.15, 0.7], [0.7, 1.0, 0.5]]), frame([[-1, 1, 1], [-1, 1, NAN]])
    found = calibration(stated, returns)
    assert [part.count for part in found.bins] == [0, 2, 0, 0, 0, 0, 0, 2, 0, 1]
    assert (found.bins[1].predicted, found.bins[1].observed.value) == pytest.approx((0.125, 0.5))
    assert found.error == pytest.approx((2 * 0.375 + 2 * 0.2 + 0) / 5)
    assert found.brier.value == pytest.approx(brier_score_loss([0, 1, 1, 0, 1], [0.1, 0.15, 0.7, 0.7, 1]))


def test_bins_of_equal_count_see_errors_that_cancel_within_a_wide_bin():
    random = np.random.default_rng(4)
    stated = random.uniform(0.5, 0.6, (200, 200))
    honest, backward = (
        calibration(frame(stated), frame(chance - random.random(stated.shape)))
        for chance in (stated, 1.1 - stated)
    )
    assert max(honest.error, honest.error_equal_counts, backward.error) < 0.01
    assert backward.error_equal_counts == pytest.approx(0.05, abs=0.01)
