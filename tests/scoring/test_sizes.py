import numpy as np
import pytest

from newsfactor.scoring import sizes

NAN = np.nan


def test_correlation_is_pearsons_over_the_chosen_cells():
    x, noise, chance = np.random.default_rng(0).normal(size=(3, 40, 10))
    y, among = np.where(chance > 1.5, NAN, x + noise), chance > 0
    found, cells = sizes.correlation(x, y, among), among & np.isfinite(y)
    assert found.low < found.value == pytest.approx(np.corrcoef(x[cells], y[cells])[0, 1])
    assert sizes.correlation(0 * x, y, among).value == 0
    assert sizes.correlation(x, y, chance > 9) is None


def test_coverage_sure_calls_and_the_usual_move_by_hand():
    returns, bound = np.array([[0.01, -0.03, 0.02, NAN]]), np.full((1, 4), 0.02)
    assert sizes.coverage(-bound, bound, returns).value == pytest.approx(2 / 3)
    assert sizes.times_the_usual(
        np.abs(returns), np.array([[False, True, False, True]])
    ).value == pytest.approx(1.5)
    sure = sizes.sure_calls(np.array([[0.89, 0.1, 0.04, 0.99]]), returns)
    assert (sure.count, sure.days, sure.claimed, sure.came_true.value) == (2, 1, pytest.approx(0.93), 0.5)
    assert sizes.sure_calls(bound + 0.5, returns) == sizes.SureCalls(0, None, None, 0)


def test_tenths_follow_the_expected_move_and_keep_ties_together():
    expected = np.arange(100.0).reshape(10, 10).T
    tenths = sizes.by_tenth(expected, 2 * expected, expected >= 0)
    assert [(each.count, each.moved.value) for each in tenths] == [
        (10, 9 + 20 * place) for place in range(10)
    ]
    assert [each.count for each in sizes.by_tenth(0 * expected, expected, expected >= 0)] == [100] + [0] * 9
    assert expected[sizes.highest(expected, 0.005)].tolist() == [99]
