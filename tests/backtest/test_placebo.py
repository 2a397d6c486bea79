from itertools import permutations

import numpy as np
import pytest

from newsfactor.backtest.placebo import accuracy_placebo, rank_placebo, trading_placebo
from newsfactor.backtest.strategies import Trades
from newsfactor.scoring import scores
from tests.backtest.made_up import NAN, frame

PLACEBOS = {
    accuracy_placebo: lambda forecast, returns: scores.accuracy(forecast, returns).value,
    rank_placebo: lambda forecast, returns: scores.rank_ic(forecast, returns).value,
    trading_placebo: lambda weights, returns: Trades.of(weights, returns).gross.mean(),
}


@pytest.mark.parametrize("placebo", PLACEBOS)
def test_against_really_shuffling_the_days_in_every_order(placebo):
    forecast, returns = np.random.default_rng(11).normal(0, 0.1, (2, 4, 9))
    every = [
        PLACEBOS[placebo](frame(forecast[list(order)]), frame(returns)) for order in permutations(range(4))
    ]
    found = placebo(frame(forecast), frame(returns))
    assert found.actual == pytest.approx(every[0])
    assert found.expected == pytest.approx(np.mean(every))
    assert set(found.shuffled.round(9)) == set(np.round(every, 9))


def test_p_values_hold_their_level_for_a_forecast_that_is_boldest_on_the_wildest_days():
    random = np.random.default_rng(18)
    size = np.where(np.arange(100) % 5, 0.01, 0.05)[:, None]
    found = [trading_placebo(*map(frame, size * random.normal(size=(2, 100, 1)))).p_value for _ in range(200)]
    assert 0.02 <= np.mean(np.array(found) <= 0.05) <= 0.08


@pytest.mark.parametrize("placebo", PLACEBOS)
def test_a_forecast_that_never_changes_gains_nothing_however_well_it_scores(placebo):
    random = np.random.default_rng(12)
    forecast = np.tile(np.linspace(-1, 2, 20), (60, 1))
    returns = forecast / 100 + random.normal(0, 0.005, forecast.shape)
    returns[:30, 12:] = returns[random.random(returns.shape) < 0.2] = NAN
    found = placebo(frame(forecast), frame(returns))
    assert not found.daily_gain.any()
    assert found.p_value == 1
