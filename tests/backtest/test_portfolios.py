import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from newsfactor.backtest.baselines import minimum_variance_weights, portfolio_returns
from tests.backtest.made_up import NAN, frame, market_of, noise, prices_of


def test_uniform_portfolios_by_hand():
    opens = frame([[9, 21], [10, 20], [12, 20]])
    closes = frame([[9, 21], [11, 19], [15, 18]])
    found = portfolio_returns(market_of(opens, closes))
    assert list(found) == ["u_bah", "u_cbal"]
    assert found["u_bah"].tolist() == pytest.approx([0.025, 1.2 / 1.025 - 1])
    assert found["u_cbal"].tolist() == pytest.approx([0.025, (0.25 - 0.1) / 2])


def test_a_holder_keeps_a_move_across_a_gap_and_never_owns_a_late_listing():
    closes = frame([[10, 10, NAN], [10, 10, NAN], [NAN, 10, 10], [12, NAN, 13]])
    found = portfolio_returns(market_of(closes * NAN, closes))
    assert list(found) == ["u_bah"]
    assert found["u_bah"].tolist() == pytest.approx([0, 0, 0.1])


def test_a_suspected_split_is_no_profit():
    closes = frame([[0.019], [0.019], [2.51], [2.51]])
    market = market_of(frame([[0.019], [0.019], [2.5], [2.51]]), closes)
    assert portfolio_returns(market)["u_bah"].tolist() == pytest.approx([0, 0.004, 0])


def test_indices_run_close_to_close_and_need_to_cover_the_period():
    closes = frame([[10, 100, 100], [11, 110, NAN], [12, 99, 100]], ["A", "^GSPC", "^DJI"])
    found = market_of(closes * 0.99, closes).index_returns()
    assert list(found) == ["^GSPC"]
    assert found["^GSPC"].tolist() == pytest.approx([0.1, -0.1])


def test_minimum_variance_agrees_with_a_general_solver():
    returns = frame(noise(np.random.default_rng(7), 200, 40))
    means, covariance = 1e3 * returns.mean().to_numpy(), 1e4 * returns.cov().to_numpy()
    reference = minimize(
        lambda w: w @ covariance @ w,
        np.full(40, 1 / 40),
        bounds=[(0, 1)] * 40,
        constraints={"type": "eq", "fun": lambda w: [w.sum() - 1, w @ means - np.quantile(means, 0.95)]},
        method="SLSQP",
        tol=1e-12,
    )
    assert minimum_variance_weights(returns).to_numpy() == pytest.approx(reference.x, abs=1e-3)


def test_minimum_variance_portfolios_by_hand():
    random = np.random.default_rng(7)
    opens, closes = prices_of(noise(random, 120, 10), noise(random, 120, 10))
    found = portfolio_returns(market_of(opens, closes, 100))
    weights = minimum_variance_weights(closes.pct_change().iloc[:100])
    assert (1 + found["mvp_bah"]).prod() == pytest.approx(closes.iloc[-1] / opens.iloc[100] @ weights)
    assert found["mvp_cbal"].tolist() == pytest.approx(((closes / opens - 1).iloc[100:] @ weights).tolist())


def test_a_stock_with_a_short_lucky_history_gets_no_weight():
    returns = frame(noise(np.random.default_rng(8), 200, 10))
    returns["S0"] = [NAN] * 130 + [0.01] * 70
    assert minimum_variance_weights(returns)["S0"] == 0


def test_weights_come_from_earlier_days_only():
    random = np.random.default_rng(9)
    gaps, daytime = noise(random, 120, 10), noise(random, 120, 10)
    before = portfolio_returns(market_of(*prices_of(gaps, daytime), 100))["mvp_cbal"]
    gaps[100:, 3] += 0.05
    pd.testing.assert_series_equal(
        before, portfolio_returns(market_of(*prices_of(gaps, daytime), 100))["mvp_cbal"]
    )
