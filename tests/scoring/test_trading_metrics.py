import empyrical
import numpy as np
import pandas as pd
import pytest

from newsfactor.scoring.trading_metrics import trading_metrics


def test_by_hand_with_the_starting_capital_as_a_peak():
    returns = pd.Series([-0.10, 0.05, -0.02, 0.01])
    assert trading_metrics(returns, returns - [0.01, 0.01, 0.01, 0.05]) == pytest.approx(
        {
            "return": 0.9 * 1.05 * 0.98 * 1.01,
            "worst_day": -0.1,
            "max_drawdown": 0.1,
            "cvar": -0.1,
            "sharpe": 1,
        }
    )


@pytest.mark.parametrize("seed", range(3))
def test_against_empyrical(seed):
    # Its CVaR rounds the count in another way, which comes to the same 13 of 250.
    returns, index = map(pd.Series, np.random.default_rng(seed).normal(0, 0.01, (2, 250)))
    assert trading_metrics(returns, index) == pytest.approx(
        {
            "return": 1 + empyrical.cum_returns_final(returns),
            "worst_day": min(returns),
            "max_drawdown": -empyrical.max_drawdown(returns),
            "cvar": empyrical.conditional_value_at_risk(returns),
            "sharpe": empyrical.excess_sharpe(returns, index),
        }
    )


@pytest.mark.parametrize(("days", "worst"), [(250, 13), (188, 9), (50, 3), (49, 2), (3, 1)])
def test_cvar_rounds_its_count_half_up(days, worst):
    assert trading_metrics(pd.Series(np.arange(days) / 1000), None)["cvar"] == pytest.approx(
        (worst - 1) / 2000
    )


def test_sharpe_needs_a_reference_that_differs():
    returns = pd.Series([0.01, -0.02, 0.03])
    assert trading_metrics(returns, None)["sharpe"] is None
    assert trading_metrics(returns, returns)["sharpe"] is None


def test_ruin_is_final():
    metrics = trading_metrics(pd.Series([-1.5, -1.5, 0.2]), None)
    assert (metrics["return"], metrics["max_drawdown"]) == (0, 1)
