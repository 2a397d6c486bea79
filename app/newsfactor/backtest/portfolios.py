"""The paper's portfolios that use no news, as simple daily returns.

U is uniform and MVP has minimum variance. BAH buys at the first open and holds. CBAL buys at each open and
sells at each close.
"""

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from newsfactor.backtest.baselines import FEWEST_FITTED_DAYS
from newsfactor.backtest.tested_market import Market, history_before
from newsfactor.market.horizons import OPEN_TO_CLOSE

TARGET_QUANTILE = 0.95
# A stock seen on few days has a mean that is mostly luck, and would be chosen for it.
_COVERAGE = 0.8
# How much more than the variance the two equality constraints weigh in the least-squares problem.
_CONSTRAINT_WEIGHT = 1e4


def portfolio_returns(market: Market) -> dict[str, pd.Series]:
    """Without opens CBAL is left out, and without enough earlier days MVP is."""
    past = np.expm1(history_before(market.close_to_close, market.days[0]))
    # Weights are chosen on the first day, when nobody knows which stocks will join the list.
    known = past.loc[:, market.listed.loc[market.days[0]]].reindex(columns=past.columns)
    allocations = {"u": pd.Series(1.0, index=past.columns), "mvp": minimum_variance_weights(known)}
    series = {}
    for name, weights in allocations.items():
        if weights is not None:
            series[f"{name}_bah"] = buy_and_hold(market, weights)
            if market.has_opens:
                series[f"{name}_cbal"] = rebalanced_daily(market, weights)
    return series


def minimum_variance_weights(returns: pd.DataFrame) -> pd.Series | None:
    """Long-only weights of least variance whose mean is the 95th percentile of the stocks' means."""
    counts = returns.count()
    known = returns.loc[:, counts >= max(FEWEST_FITTED_DAYS, _COVERAGE * counts.max())]
    if known.empty:
        return None
    means = known.mean()
    deviations = (known - means).fillna(0).to_numpy()
    excess = (means - means.quantile(TARGET_QUANTILE)).to_numpy()
    constraints = np.vstack([excess / (np.abs(excess).max() or 1), np.ones(len(means))])
    design = np.vstack([deviations / (np.abs(deviations).max() or 1), _CONSTRAINT_WEIGHT * constraints])
    wanted = np.zeros(len(design))
    wanted[-1] = _CONSTRAINT_WEIGHT
    weights = nnls(design, wanted, maxiter=30 * len(means))[0]
    return pd.Series(weights / weights.sum(), index=known.columns).reindex(returns.columns, fill_value=0.0)


def buy_and_hold(market: Market, weights: pd.Series) -> pd.Series:
    """Holds the first day's members, each at its last price once it stops trading or leaves the list.

    One with no open that day is bought at the close before.
    """
    first = market.days[0]
    first_return = market.open_to_close.loc[first].fillna(market.close_to_close.loc[first])
    levels = market.levels.loc[market.days].where(market.listed.loc[market.days].cummin()).ffill()
    units = (weights * np.exp(first_return) / levels.loc[first]).dropna()
    spent = weights[units.index].sum()
    if not spent:
        return pd.Series(0.0, index=market.days)
    value = levels[units.index] @ units / spent
    return value / value.shift(fill_value=1.0) - 1


def rebalanced_daily(market: Market, weights: pd.Series) -> pd.Series:
    """The weight of a stock that has no open is spread over the others."""
    returns = np.expm1(market.returns(OPEN_TO_CLOSE))
    return (returns.fillna(0) @ weights / (returns.notna() @ weights).astype(float)).fillna(0)
