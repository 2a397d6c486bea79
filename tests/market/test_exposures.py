import numpy as np
import pytest

from newsfactor.market.exposures import Returns, past_exposures
from newsfactor.market.trailing import trailing_sum


def returns(days=200):
    random = np.random.default_rng(0)
    moves = random.normal(0, 0.01, (days, 1)) * np.linspace(0.5, 1.5, 30) + random.normal(
        0, 0.002, (days, 30)
    )
    return Returns(moves, moves / 2)


def test_trailing_sum_by_hand():
    assert trailing_sum(np.array([8.0, 4, 2, 1]), 2, half_life=1).tolist() == [0, 8, 8, 4]


def test_beta_and_volatility_are_recovered():
    exposures = past_exposures(returns())
    assert exposures.market[-1] / exposures.market[-1].mean() == pytest.approx(
        np.linspace(0.5, 1.5, 30), abs=0.08
    )
    assert exposures.volatility[-1, -1] == pytest.approx(0.015, rel=0.2)


def test_a_day_sees_neither_its_own_returns_nor_those_before_its_window():
    changed = returns()
    for values in changed:
        values[150:], values[:30] = -0.1, np.nan
    for ours, original in zip(past_exposures(changed), past_exposures(returns()), strict=True):
        assert ours[150] == pytest.approx(original[150])
        assert ours[151] != pytest.approx(original[151])


def test_a_short_history_is_unknown_rather_than_guessed():
    late = returns()
    late.close_to_close[:190, 0] = np.nan
    exposures = past_exposures(late)
    assert np.isnan(exposures.volatility[-1]).tolist() == [True] + [False] * 29
    assert not exposures.trends[-1, 0].any()
