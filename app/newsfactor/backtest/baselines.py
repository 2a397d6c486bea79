"""The paper's baselines, which use no news: forecasts from prices alone, and portfolios.

Each gives a frame of expected changes, of which only the sign counts. A stock that a baseline knows nothing
about gets zero, which is not "up", so that all are scored on the same stocks and days.

U is uniform and MVP has minimum variance. BAH buys at the first open and holds. CBAL buys at each open and
sells at each close.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from scipy.optimize import nnls

from newsfactor.backtest.tested_market import Market, history_before
from newsfactor.market.horizons import OPEN_TO_CLOSE
from newsfactor.scoring.intervals import Array

LAGS = 10
FEWEST_FITTED_DAYS = 60
# Relative to the inputs' own size: enough to settle collinear inputs, too little to regularise.
_RIDGE = 1e-9

Fitter = Callable[[Array, Array, slice, slice], Array]


def baseline_forecasts(market: Market, refits: Sequence[pd.Timestamp] = ()) -> dict[str, pd.DataFrame]:
    """Forecasts for the tested days. Regressions are fitted before the first one, and again at `refits`.

    Without enough earlier days they are left out.
    """
    returns, levels = market.close_to_close, market.levels
    zeros = pd.DataFrame(0.0, index=market.days, columns=returns.columns)
    forecasts = {
        "always_up": zeros + 1,
        "previous_x": zeros,
        "previous_r": returns.shift().loc[market.days].fillna(0),
    }
    if history_before(returns, market.days[0]).notna().any(axis=1).sum() < FEWEST_FITTED_DAYS:
        return forecasts

    # Fitting the change in price is the same regression as fitting the price, which is among its inputs.
    changes = levels.diff().where(returns.notna())
    starts = np.unique(returns.index.searchsorted([market.days[0], *refits]).clip(max=len(returns) - 1))
    spans = [slice(start, end) for start, end in zip(starts, [*starts[1:], len(returns)], strict=True)]

    def forecast(fitter: Fitter, inputs: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
        known, wanted = inputs.shift().to_numpy(), targets.to_numpy()
        expected = np.zeros(returns.shape)
        for span in spans:
            fitted = slice(span.start - len(history_before(returns, returns.index[span.start])), span.start)
            expected[span] = fitter(known, wanted, fitted, span)
        return pd.DataFrame(np.nan_to_num(expected), returns.index, returns.columns).loc[market.days]

    return forecasts | {
        "ar_x": forecast(_autoregression, levels, changes),
        "ar_r": forecast(_autoregression, returns.fillna(0), returns),
        "regress_x": forecast(_cross_regression, levels, changes),
        "regress_r": forecast(_cross_regression, returns, returns),
    }


def _autoregression(known: Array, targets: Array, fitted: slice, tested: slice) -> Array:
    """Least squares of each stock on a constant and its own last LAGS values."""
    padded = np.vstack([np.full((LAGS - 1, known.shape[1]), np.nan), known])
    lags = sliding_window_view(padded, LAGS, axis=0)
    expected = np.zeros(targets[tested].shape)
    for stock in range(known.shape[1]):
        inputs, target = lags[fitted, stock], targets[fitted, stock]
        usable = ~np.isnan(target + inputs.sum(axis=1))
        if usable.sum() >= FEWEST_FITTED_DAYS // 2:
            inputs, target = inputs[usable], target[usable]
            centre = inputs.mean(axis=0)
            slopes = _least_squares(inputs - centre, target - target.mean())
            expected[:, stock] = target.mean() + (lags[tested, stock] - centre) @ slopes
    return expected


def _cross_regression(known: Array, targets: Array, fitted: slice, tested: slice) -> Array:
    """Least squares of each stock on a constant and all stocks' last values. Missing ones count as average."""
    usable = ~np.isnan(targets[fitted]).all(axis=1) & ~np.isnan(known[fitted]).all(axis=1)
    inputs, target = pd.DataFrame(known[fitted][usable]), pd.DataFrame(targets[fitted][usable])
    centre, scale = inputs.mean().to_numpy(), inputs.std().replace(0, np.nan).to_numpy()
    mean = target.mean().to_numpy()
    slopes = _least_squares(
        np.nan_to_num((inputs.to_numpy() - centre) / scale), np.nan_to_num(target.to_numpy() - mean)
    )
    return np.asarray(mean + np.nan_to_num((known[tested] - centre) / scale) @ slopes)


def _least_squares(inputs: Array, targets: Array) -> Array:
    """The shortest solution, through the smaller of the two Gram matrices."""
    tall = inputs.shape[0] >= inputs.shape[1]
    gram = inputs.T @ inputs if tall else inputs @ inputs.T
    gram[np.diag_indices_from(gram)] += _RIDGE * gram.diagonal().max() or 1.0
    factor = linalg.cho_factor(gram, check_finite=False)
    if tall:
        return np.asarray(linalg.cho_solve(factor, inputs.T @ targets, check_finite=False))
    return np.asarray(inputs.T @ linalg.cho_solve(factor, targets, check_finite=False))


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
