import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from newsfactor.backtest.baselines import baseline_forecasts
from tests.backtest.made_up import NAN, frame, market_of, noise, prices_of

FIRST = 150


def prices(stocks=4):
    random = np.random.default_rng(5)
    return prices_of(noise(random, 200, stocks), noise(random, 200, stocks))


def test_previous_x_is_never_up_and_previous_r_repeats_the_day_before():
    closes = frame([[10, 10], [11, 9], [10, 12], [10, 10]])
    found = baseline_forecasts(market_of(closes * NAN, closes, first=2))
    assert not found["previous_x"].any(axis=None)
    assert found["previous_r"].to_numpy() == pytest.approx(np.log([[1.1, 0.9], [10 / 11, 12 / 9]]))


@pytest.mark.parametrize("name", ["ar_x", "ar_r", "regress_x", "regress_r"])
def test_regressions_agree_with_scikit_learn(name):
    opens, closes = prices()
    series = closes if name.endswith("x") else np.log(closes).diff()
    inputs = series.shift()
    if name.startswith("ar"):
        inputs = pd.concat({lag: series["S1"].fillna(0).shift(lag) for lag in range(1, 11)}, axis=1)
    known = inputs.iloc[:FIRST].dropna()
    expected = LinearRegression().fit(known, series["S1"][known.index]).predict(inputs.iloc[FIRST:])
    if name.endswith("x"):
        expected = (expected - closes["S1"].shift().iloc[FIRST:]).to_numpy() / closes["S1"].iloc[0]
    found = baseline_forecasts(market_of(opens, closes, FIRST))[name]["S1"]
    assert found.to_numpy() == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("stocks", [4, 220])
def test_no_baseline_sees_the_day_that_it_forecasts(stocks):
    opens, closes = prices(stocks)
    changed = closes.copy()
    changed.iloc[170:] *= np.random.default_rng(6).uniform(0.9, 1.1, changed.iloc[170:].shape)
    refits = [closes.index[160], closes.index[170]]
    before, after = (baseline_forecasts(market_of(opens, each, FIRST), refits) for each in (closes, changed))
    for name in before:
        pd.testing.assert_frame_equal(before[name].iloc[:21], after[name].iloc[:21])
    assert not before["regress_r"].equals(after["regress_r"])


def test_a_refit_takes_effect_on_its_day():
    market = market_of(*prices(), FIRST)
    once, twice = (baseline_forecasts(market, refits)["ar_r"] for refits in ([], [market.days[20]]))
    assert (once == twice).all(axis=1).tolist() == [True] * 20 + [False] * 30


def test_late_listings_gaps_and_flat_prices_still_get_calls():
    opens, closes = prices()
    closes.iloc[:170, 0] = closes.iloc[::7, 1] = NAN
    closes["S2"] = 10.0
    forecasts = baseline_forecasts(market_of(opens, closes, FIRST))
    assert len(forecasts) == 7
    assert all(np.isfinite(forecast).all(axis=None) for forecast in forecasts.values())
    assert not forecasts["ar_r"]["S0"].any()
    assert forecasts["ar_r"]["S1"].all()


def test_too_little_history_leaves_the_fitted_ones_out():
    assert list(baseline_forecasts(market_of(*prices(), 30))) == ["always_up", "previous_x", "previous_r"]
