"""The baselines of the paper (Wong, Liu and Chiang, 2014), which use no news.

`baseline_forecasts` gives the six forecasts from prices alone. X stands for prices, and R for returns.

    Previous X, Previous R    the same as on the day before
    AR X, AR R                a stock's own last ten values
    Regress X, Regress R      the last values of all stocks

`portfolio_returns` gives the four portfolios. U is uniform, and MVP has minimum variance.

    U-BAH, MVP-BAH            buy at the first open, and hold
    U-CBAL, MVP-CBAL          constantly rebalanced: buy at each open, and sell at each close
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from scipy.optimize import nnls

from newsfactor.backtest.tested_market import BacktestMarket, history_before
from newsfactor.scoring.intervals import Array

AR_LAGS = 10
_FEWEST_FITTED_DAYS = 60
# Relative to the inputs' own size: enough to settle collinear inputs, too little to regularise.
_RIDGE = 1e-9

_MVP_TARGET_QUANTILE = 0.95
# A stock seen on few days has a mean that is mostly luck, and would be chosen for it.
_MVP_LEAST_COVERAGE = 0.8
# How much more than the variance the two equality constraints weigh in the least-squares problem.
_CONSTRAINT_WEIGHT = 1e4

# From the previous day's values and the targets, both days × stocks, the rows to fit on and those to forecast.
_Regression = Callable[[Array, Array, slice, slice], Array]


def baseline_forecasts(
    market: BacktestMarket, refits: Sequence[pd.Timestamp] = ()
) -> dict[str, pd.DataFrame]:
    """Expected changes on the tested days, of which only the sign counts. Always-up is not in the paper.

    A stock that a baseline knows nothing about gets zero, which is not "up", so that all are scored on the same
    stocks and days. Regressions are fitted before the first day, and again at `refits`. Without enough earlier days
    they are left out.
    """
    returns, prices = market.close_to_close, market.levels
    no_change = pd.DataFrame(0.0, index=market.days, columns=returns.columns)
    forecasts = {
        "always_up": no_change + 1,
        "previous_x": no_change,
        "previous_r": returns.shift().loc[market.days].fillna(0),
    }
    earlier_days = history_before(returns, market.days[0]).notna().any(axis=1).sum()
    if earlier_days < _FEWEST_FITTED_DAYS:
        return forecasts

    def forecast(regression: _Regression, inputs: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
        previous, expected = inputs.shift().to_numpy(), np.zeros(returns.shape)
        for fitted, tested in _fitted_and_tested_rows(returns, [market.days[0], *refits]):
            expected[tested] = regression(previous, targets.to_numpy(), fitted, tested)
        return pd.DataFrame(np.nan_to_num(expected), returns.index, returns.columns).loc[market.days]

    # Fitting the change in price is the same regression as fitting the price, which is among its inputs.
    price_changes = prices.diff().where(returns.notna())
    return forecasts | {
        "ar_x": forecast(_autoregression, prices, price_changes),
        "ar_r": forecast(_autoregression, returns.fillna(0), returns),
        "regress_x": forecast(_regression_on_all_stocks, prices, price_changes),
        "regress_r": forecast(_regression_on_all_stocks, returns, returns),
    }


def _fitted_and_tested_rows(returns: pd.DataFrame, fits: Sequence[pd.Timestamp]) -> list[tuple[slice, slice]]:
    """Each fit learns from the history before its day, and forecasts until the next one's."""
    starts = np.unique(returns.index.searchsorted(fits).clip(max=len(returns) - 1))
    rows = []
    for start, end in zip(starts, [*starts[1:], len(returns)], strict=True):
        history = history_before(returns, returns.index[start])
        rows.append((slice(start - len(history), start), slice(start, end)))
    return rows


def _autoregression(previous: Array, targets: Array, fitted: slice, tested: slice) -> Array:
    """AR: least squares of each stock on a constant and its own last `AR_LAGS` values."""
    padded = np.vstack([np.full((AR_LAGS - 1, previous.shape[1]), np.nan), previous])
    lags = sliding_window_view(padded, AR_LAGS, axis=0)
    expected = np.zeros(targets[tested].shape)
    for stock in range(previous.shape[1]):
        inputs, target = lags[fitted, stock], targets[fitted, stock]
        usable = ~np.isnan(target + inputs.sum(axis=1))
        if usable.sum() >= _FEWEST_FITTED_DAYS // 2:
            inputs, target = inputs[usable], target[usable]
            centre = inputs.mean(axis=0)
            slopes = _least_squares(inputs - centre, target - target.mean())
            expected[:, stock] = target.mean() + (lags[tested, stock] - centre) @ slopes
    return expected


def _regression_on_all_stocks(previous: Array, targets: Array, fitted: slice, tested: slice) -> Array:
    """Regress: least squares of each stock on a constant and all stocks' last values.

    Missing ones count as average.
    """
    usable = ~np.isnan(targets[fitted]).all(axis=1) & ~np.isnan(previous[fitted]).all(axis=1)
    inputs, target = pd.DataFrame(previous[fitted][usable]), pd.DataFrame(targets[fitted][usable])
    centre, scale = inputs.mean().to_numpy(), inputs.std().replace(0, np.nan).to_numpy()
    mean = target.mean().to_numpy()

    def standardised(values: Array) -> Array:
        return np.asarray(np.nan_to_num((values - centre) / scale))

    slopes = _least_squares(standardised(inputs.to_numpy()), np.nan_to_num(target.to_numpy() - mean))
    return np.asarray(mean + standardised(previous[tested]) @ slopes)


def _least_squares(inputs: Array, targets: Array) -> Array:
    """The minimum-norm solution, through the smaller of the two Gram matrices."""
    is_tall = inputs.shape[0] >= inputs.shape[1]
    gram = inputs.T @ inputs if is_tall else inputs @ inputs.T
    # Inputs that are all zero have no size to go by, and any ridge gives them slopes of zero.
    ridge = _RIDGE * gram.diagonal().max() or 1.0
    gram[np.diag_indices_from(gram)] += ridge
    factor = linalg.cho_factor(gram, check_finite=False)
    if is_tall:
        return np.asarray(linalg.cho_solve(factor, inputs.T @ targets, check_finite=False))
    return np.asarray(inputs.T @ linalg.cho_solve(factor, targets, check_finite=False))


def portfolio_returns(market: BacktestMarket) -> dict[str, pd.Series]:
    """Simple daily returns. Without opens CBAL is left out, and without enough earlier days MVP is."""
    history = np.expm1(history_before(market.close_to_close, market.days[0]))
    # Weights are chosen on the first day, when nobody knows which stocks will join the list.
    of_first_members = history.loc[:, market.listed.loc[market.days[0]]].reindex(columns=history.columns)
    uniform = pd.Series(1.0, index=history.columns)
    minimum_variance = minimum_variance_weights(of_first_members)

    portfolios = {"u_bah": buy_and_hold(market, uniform)}
    if market.has_opens:
        portfolios["u_cbal"] = _constantly_rebalanced(market, uniform)
    if minimum_variance is not None:
        portfolios["mvp_bah"] = buy_and_hold(market, minimum_variance)
        if market.has_opens:
            portfolios["mvp_cbal"] = _constantly_rebalanced(market, minimum_variance)
    return portfolios


def minimum_variance_weights(returns: pd.DataFrame) -> pd.Series | None:
    """MVP: long-only weights of least variance whose mean is the 95th percentile of the stocks' means."""
    counts = returns.count()
    covered = returns.loc[:, counts >= max(_FEWEST_FITTED_DAYS, _MVP_LEAST_COVERAGE * counts.max())]
    if covered.empty:
        return None
    means = covered.mean()
    deviations = (covered - means).fillna(0).to_numpy()
    over_target = (means - means.quantile(_MVP_TARGET_QUANTILE)).to_numpy()
    # Non-negative least squares. Each day's deviation should be 0, and so should the mean's from its target. The
    # weights should add up to 1.
    constraints = np.vstack([_scaled_to_one(over_target), np.ones(len(means))])
    design = np.vstack([_scaled_to_one(deviations), _CONSTRAINT_WEIGHT * constraints])
    wanted = np.zeros(len(design))
    wanted[-1] = _CONSTRAINT_WEIGHT
    weights, _ = nnls(design, wanted, maxiter=30 * len(means))
    return pd.Series(weights / weights.sum(), index=covered.columns).reindex(returns.columns, fill_value=0.0)


def _scaled_to_one(values: Array) -> Array:
    return np.asarray(values / (np.abs(values).max() or 1))


def buy_and_hold(market: BacktestMarket, weights: pd.Series) -> pd.Series:
    """BAH: holds the first day's members, each at its last price once it stops trading or leaves the list.

    One with no open that day is bought at the close before.
    """
    first = market.days[0]
    first_return = market.open_to_close.loc[first].fillna(market.close_to_close.loc[first])
    listed_so_far = market.listed.loc[market.days].cummin()
    levels = market.levels.loc[market.days].where(listed_so_far).ffill()
    units = (weights * np.exp(first_return) / levels.loc[first]).dropna()
    spent = weights[units.index].sum()
    if not spent:
        return pd.Series(0.0, index=market.days)
    value = levels[units.index] @ units / spent
    return value / value.shift(fill_value=1.0) - 1


def _constantly_rebalanced(market: BacktestMarket, weights: pd.Series) -> pd.Series:
    """CBAL: the weight of a stock that has no open is spread over the others."""
    returns = np.expm1(market.returns.open_to_close)
    tradable_weight = (returns.notna() @ weights).astype(float)
    return (returns.fillna(0) @ weights / tradable_weight).fillna(0)
