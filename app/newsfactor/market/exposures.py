"""What earlier prices say about each stock on a morning: how far it moves, and how it has drifted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.panel import PricePanel
from newsfactor.market.trailing import trailing_sum

Array = NDArray[np.float64]

# Released models were trained with these, so a change needs a new model format.
PRICE_DAYS = 120
HALF_LIFE_DAYS = 40
MIN_PRICE_DAYS = 20
TRENDS = (
    "previous day's return",
    "previous overnight gap",
    "recent overnight gaps",
    "recent open-to-close returns",
    "market's previous open-to-close return",
)
# The mean of fewer stocks than this, or than half of a small universe, is not the market.
_MIN_MARKET_STOCKS = 20
# One crash or earnings jump should not set a stock's volatility or trend for months.
_LARGEST_MOVE, _LARGEST_GAP, _LARGEST_INTRADAY = 0.15, 0.02, 0.04
_SMALLEST_VOLATILITY = 1e-3
_BETA_RANGE = (0.1, 4.0)


class Returns(NamedTuple):
    """Log returns, days × stocks, NaN where missing."""

    close_to_close: Array
    open_to_close: Array

    @classmethod
    def of(cls, prices: PricePanel, days: Sequence[object], tickers: Sequence[str]) -> "Returns":
        index = pd.DatetimeIndex(days)
        return cls(
            *(
                frame.reindex(index=index, columns=list(tickers)).to_numpy(float)
                for frame in (prices.close_to_close(), prices.open_to_close())
            )
        )


class Exposures(NamedTuple):
    """For each stock, on one day or with a leading axis of days.

    `volatility` is the daily deviation. `market` is beta × the market's daily deviation. `trends` has a last axis
    that follows `TRENDS`: in units of `volatility`, and all but the last beyond the market's move.
    """

    volatility: Array
    market: Array
    trends: Array

    def or_saved(self, saved: "Exposures") -> "Exposures":
        unknown = np.isnan(self.volatility)
        return Exposures(
            np.where(unknown, saved.volatility, self.volatility),
            np.where(unknown, saved.market, self.market),
            self.trends,
        )


def market_mean(values: Array) -> Array:
    """Each day's mean over the stocks, as a column. NaN if too few have a value."""
    present = np.isfinite(values).sum(axis=1, keepdims=True)
    enough = present >= min(_MIN_MARKET_STOCKS, values.shape[1] / 2)
    return np.where(enough, np.nansum(values, axis=1, keepdims=True) / np.maximum(present, 1), np.nan)


def past_exposures(returns: Returns) -> Exposures:
    """Each day's exposures, from the days before it. NaN, with no trends, for a stock with too short a history."""
    moves = np.clip(returns.close_to_close, -_LARGEST_MOVE, _LARGEST_MOVE)
    market = market_mean(moves)
    present = np.isfinite(moves + market)
    known = trailing_sum(present.astype(float), PRICE_DAYS) >= MIN_PRICE_DAYS
    volatility = np.where(known, np.sqrt(np.maximum(_recent(moves**2), _SMALLEST_VOLATILITY**2)), np.nan)
    market_variance = np.maximum(_recent(np.where(present, market**2, np.nan)), _SMALLEST_VOLATILITY**2)
    beta = np.clip(_recent(moves * market) / market_variance, *_BETA_RANGE)

    gaps = np.clip(returns.close_to_close - returns.open_to_close, -_LARGEST_GAP, _LARGEST_GAP)
    intraday = np.clip(returns.open_to_close, -_LARGEST_INTRADAY, _LARGEST_INTRADAY)
    trends = np.zeros((*moves.shape, len(TRENDS)))
    for number, trend in enumerate((_previous(moves), _previous(gaps), _recent(gaps), _recent(intraday))):
        own = np.clip((trend - beta * market_mean(trend)) / volatility, -3, 3)
        trends[..., number] = np.nan_to_num(own - market_mean(own))
    # Overnight reports from Asia and Europe partly echo this move, which is already in the price.
    echo = beta * market_mean(_previous(intraday)) / volatility
    trends[..., -1] = np.nan_to_num(np.clip(echo, -2, 2))
    return Exposures(volatility, np.where(known, beta * np.sqrt(market_variance), np.nan), trends)


def _recent(values: Array) -> Array:
    present = np.isfinite(values)
    weight = trailing_sum(present.astype(float), PRICE_DAYS, HALF_LIFE_DAYS)
    total = trailing_sum(np.where(present, values, 0), PRICE_DAYS, HALF_LIFE_DAYS)
    # An empty window sums to a rounding error rather than to zero.
    return total / np.where(weight > 1e-6, weight, np.nan)


def _previous(values: Array) -> Array:
    return np.concatenate([np.full_like(values[:1], np.nan), values[:-1]])
