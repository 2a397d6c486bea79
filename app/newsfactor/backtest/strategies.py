"""Trading on forecasts: the paper's strategy, and three others.

Every position is opened at the open and closed at the close. `scoring.trading_metrics` has the paper's five measures
of the result, and `baselines` the portfolios that it is set against.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from newsfactor.scoring.intervals import Array, Estimate, estimate_mean, estimate_ratio
from newsfactor.scoring.scores import paired
from newsfactor.trading.limits import BASIS_POINT

_QUINTILES = 5
# No market costs this much a side; it only bounds the search for the break-even cost.
_HIGHEST_COST = 0.2
# What a day of ruin leaves, so that it has a logarithm.
_LEAST_CAPITAL = 1e-300


def paper_strategy(close_to_close: pd.DataFrame) -> Array:
    """Buys every stock that is called "up" in equal amounts, and holds cash if there is none."""
    return _normalised(close_to_close.to_numpy() > 0)


def strategy_weights(
    close_to_close: pd.DataFrame, open_to_close: pd.DataFrame, top_k: int
) -> dict[str, pd.DataFrame]:
    """Weights from the two forecasts, which are NaN for stocks that cannot be traded.

    Reports call the paper's strategy `model`. The others use the open-to-close forecast.
    """
    forecast = open_to_close.to_numpy(np.float64)
    ranking = _Ranking(forecast)
    lowest_fifth, *_, highest_fifth = ranking.quintiles()
    # Forecasts that are all equal single out no stock.
    is_varied = (open_to_close.max(axis=1) > open_to_close.min(axis=1)).to_numpy()[:, None]
    weights = {
        "model": paper_strategy(close_to_close),
        "long_only": _normalised(forecast > 0),
        "long_short": (highest_fifth - lowest_fifth) / 2 * is_varied,
        "top_k": _normalised(ranking.among_highest(top_k)) * is_varied,
    }
    return {
        name: pd.DataFrame(array, open_to_close.index, open_to_close.columns)
        for name, array in weights.items()
    }


@dataclass(frozen=True)
class Trades:
    """A strategy's weights and, as shares of each morning's capital, its return and what it bought and sold."""

    weights: pd.DataFrame
    gross: pd.Series
    traded: pd.Series

    @classmethod
    def of(cls, weights: pd.DataFrame, log_returns: pd.DataFrame) -> "Trades":
        """Days of `log_returns` that `weights` lacks are spent in cash."""
        returns = np.expm1(log_returns).fillna(0)
        weights = weights.reindex(returns.index, fill_value=0.0)
        # Each unit is traded twice: as 1 at the open, and as 1 + its return at the close.
        traded = weights.abs() * (2 + returns)
        return cls(weights, (weights * returns).sum(axis=1), traded.sum(axis=1))

    def costs(self, cost_bps: float) -> pd.Series:
        return self.traded * cost_bps * BASIS_POINT

    def net(self, cost_bps: float) -> pd.Series:
        return self.gross - self.costs(cost_bps)

    def break_even_bps(self) -> Estimate | None:
        """The cost a side at which capital ends where it began; negative if it falls even at no cost."""
        gross, traded = self.gross.to_numpy(), self.traded.to_numpy()

        def daily_growth(cost: float) -> Array:
            return np.asarray(np.maximum(1 + gross - cost * traded, _LEAST_CAPITAL))

        def log_growth(cost: float) -> float:
            return float(np.log(daily_growth(cost)).sum())

        if not log_growth(-_HIGHEST_COST) > 0 > log_growth(_HIGHEST_COST):
            return None
        cost = brentq(log_growth, -_HIGHEST_COST, _HIGHEST_COST, xtol=1e-14)
        # One Newton step from this root finds that of a resample, and makes it a ratio of sums over days.
        growth = daily_growth(cost)
        slopes = traded / growth
        return estimate_ratio((np.log(growth) + cost * slopes) / BASIS_POINT, slopes)


@dataclass(frozen=True)
class Quintiles:
    """Mean simple daily returns of the stocks in each fifth of a day's forecasts, lowest first."""

    returns: list[Estimate | None]
    top_minus_bottom: Estimate | None


def quintile_returns(forecast: pd.DataFrame, log_returns: pd.DataFrame) -> Quintiles:
    called, actual = paired(forecast, log_returns)
    scored = ~np.isnan(actual).all(axis=1)
    returns = np.nan_to_num(np.expm1(actual[scored]))
    daily = [(weights * returns).sum(axis=1) for weights in _Ranking(called[scored]).quintiles()]
    return Quintiles([estimate_mean(series) for series in daily], estimate_mean(daily[-1] - daily[0]))


class _Ranking:
    """Each day's order of forecasts. Tied stocks share their places, so the order of tickers decides nothing."""

    def __init__(self, forecast: Array) -> None:
        frame = pd.DataFrame(forecast)
        self._above = frame.rank(axis=1, method="min", ascending=False).to_numpy() - 1
        self._tied = frame.rank(axis=1, method="max", ascending=False).to_numpy() - self._above
        self._counts = (~np.isnan(forecast)).sum(axis=1, keepdims=True)

    def among_highest(self, places: float | Array) -> Array:
        """How much of each stock, from 0 to 1, falls within the first `places`."""
        return np.asarray(np.nan_to_num(np.clip((places - self._above) / self._tied, 0, 1)))

    def quintiles(self) -> list[Array]:
        """Weights that add up to 1 a day, from the lowest fifth to the highest."""
        # All the stocks, the highest four fifths, and so on down to none.
        highest = [
            self.among_highest(self._counts * fifths / _QUINTILES) for fifths in range(_QUINTILES, -1, -1)
        ]
        return [_normalised(wider - narrower) for wider, narrower in pairwise(highest)]


def _normalised(amounts: np.ndarray) -> Array:
    """Each day's add up to 1, unless they are all 0."""
    totals = amounts.sum(axis=1, keepdims=True)
    return np.asarray(amounts / np.where(totals > 0, totals, 1))
