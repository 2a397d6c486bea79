"""Trading on forecasts. Every position is opened at the open and closed at the close."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from newsfactor.scoring.intervals import Array, Estimate, estimate_mean, estimate_ratio
from newsfactor.scoring.scores import paired
from newsfactor.trading.limits import BASIS_POINT

QUINTILES = 5
# No market costs this much a side; it only bounds the search for the break-even cost.
_HIGHEST_COST = 0.2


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
        return cls(weights, (weights * returns).sum(axis=1), (weights.abs() * (2 + returns)).sum(axis=1))

    def costs(self, cost_bps: float) -> pd.Series:
        return self.traded * cost_bps * BASIS_POINT

    def net(self, cost_bps: float) -> pd.Series:
        return self.gross - self.costs(cost_bps)

    def break_even_bps(self) -> Estimate | None:
        """The cost a side at which capital ends where it began; negative if it falls even at no cost."""
        gross, traded = self.gross.to_numpy(), self.traded.to_numpy()

        def growth(cost: float) -> float:
            return float(np.log(np.maximum(1 + gross - cost * traded, 1e-300)).sum())

        if not growth(-_HIGHEST_COST) > 0 > growth(_HIGHEST_COST):
            return None
        cost = brentq(growth, -_HIGHEST_COST, _HIGHEST_COST, xtol=1e-14)
        # One Newton step from this root finds that of a resample, and makes it a ratio of sums over days.
        left = np.maximum(1 + gross - cost * traded, 1e-300)
        slopes = traded / left
        return estimate_ratio((np.log(left) + cost * slopes) / BASIS_POINT, slopes)


def strategy_weights(
    close_to_close: pd.DataFrame, open_to_close: pd.DataFrame, top: int
) -> dict[str, pd.DataFrame]:
    """Weights from the two forecasts, which are NaN for stocks that cannot be traded.

    `model` is the paper's strategy, on the close-to-close calls. The others use the open-to-close forecast.
    """
    forecast = open_to_close.to_numpy(np.float64)
    ranking = _Ranking(forecast)
    fifths = ranking.quintiles()
    # Forecasts that are all equal single out no stock.
    varied = (open_to_close.max(axis=1) > open_to_close.min(axis=1)).to_numpy()[:, None]
    weights = {
        "model": _shares(close_to_close.to_numpy() > 0),
        "long_only": _shares(forecast > 0),
        "long_short": (fifths[-1] - fifths[0]) / 2 * varied,
        "top_k": _shares(ranking.among_highest(top)) * varied,
    }
    return {
        name: pd.DataFrame(array, open_to_close.index, open_to_close.columns)
        for name, array in weights.items()
    }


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
        within = [self.among_highest(self._counts * fifth / QUINTILES) for fifth in range(QUINTILES, -1, -1)]
        return [_shares(within[fifth] - within[fifth + 1]) for fifth in range(QUINTILES)]


def _shares(amounts: np.ndarray) -> Array:
    totals = amounts.sum(axis=1, keepdims=True)
    return np.asarray(amounts / np.where(totals > 0, totals, 1))
