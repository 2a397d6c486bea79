"""What earlier prices say about each stock on a morning: how far it moves, and how it has drifted."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.horizons import ByHorizon, on_each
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
PREVIOUS_RETURN, PREVIOUS_GAP = 0, 1
SWINGS = (
    "usual move",
    "move of the last week",
    "move of all stocks in the last week",
    "usual move in trading hours",
)
PAST_MOVES = ("the previous day", "the largest of the four days before", "all five together")
PREVIOUS_DAY, EARLIER_DAYS = 0, [1, 2]
_WEEK = 5
# A stock's mean absolute move over its deviation, for the whole day and for trading hours, when nothing is odd.
_USUAL_SWING, _USUAL_INTRADAY_SWING = 0.75, 0.62
# The mean of fewer stocks than this, or than half of a small universe, is not the market.
_MIN_MARKET_STOCKS = 20
# One crash or earnings jump should not set a stock's volatility or trend for months.
_LARGEST_MOVE, _LARGEST_GAP, _LARGEST_INTRADAY = 0.15, 0.02, 0.04
_SMALLEST_VOLATILITY = 1e-3
_BETA_RANGE = (0.1, 4.0)
# However closely a stock follows the market, this much of its variance is taken for its own.
_LEAST_OWN_VARIANCE = 0.25


# Log returns, days × stocks, NaN where missing.
Returns = ByHorizon[Array]


def returns_of(prices: PricePanel, days: Sequence[object], tickers: Sequence[str]) -> Returns:
    index = pd.DatetimeIndex(days)
    # A frame's layout in memory depends on its past, and the last digit of a sum on the layout.
    return on_each(
        lambda frame: np.ascontiguousarray(frame.reindex(index=index, columns=list(tickers)), float),
        ByHorizon(prices.close_to_close(), prices.open_to_close()),
    )


class Exposures(NamedTuple):
    """For each stock, on one day or with a leading axis of days.

    `volatility` is the daily deviation. `market` is beta × the market's daily deviation. `trends` has a last axis
    that follows `TRENDS`: in units of `volatility`, and all but the last beyond the market's move. `swings` follows
    `SWINGS`: the logs of mean absolute moves over `volatility`, 0 where they are ordinary or unknown. `past_moves`
    follows `PAST_MOVES`: log returns, 0 where unknown.
    """

    volatility: Array
    market: Array
    trends: Array
    swings: Array
    past_moves: Array

    @classmethod
    def without_history(cls, volatility: Array, market: Array) -> "Exposures":
        return cls(
            volatility,
            market,
            *(np.zeros((*market.shape, len(each))) for each in (TRENDS, SWINGS, PAST_MOVES)),
        )

    def or_saved(self, saved: "Exposures") -> "Exposures":
        unknown = np.isnan(self.volatility)
        return self._replace(
            volatility=np.where(unknown, saved.volatility, self.volatility),
            market=np.where(unknown, saved.market, self.market),
        )

    def without_stale_trends(self) -> "Exposures":
        """A stock that lacks the previous day's return, when others have it, may have stopped trading."""
        has_return = self.trends[..., PREVIOUS_RETURN, None] != 0
        is_stale = ~has_return & has_return.any(axis=-2, keepdims=True)
        return self._replace(trends=np.where(is_stale, 0, self.trends))

    def on(self, days: Any) -> "Exposures":
        """Indexed along the axis of days. `np.newaxis` gives one day's exposures such an axis."""
        return Exposures(*(values[days] for values in self))

    @property
    def precision(self) -> np.dtype[np.floating]:
        """That of the tables with a last axis, and of others like them. Training on a large market halves it."""
        return self.trends.dtype

    @property
    def own_share(self) -> Array:
        """The deviation of a stock's move beyond the market's, as a share of `volatility`."""
        return np.asarray(np.sqrt(np.maximum(1 - (self.market / self.volatility) ** 2, _LEAST_OWN_VARIANCE)))

    @property
    def beta(self) -> Array:
        """Against the average stock."""
        known = np.isfinite(self.market)
        average = np.nansum(self.market, axis=-1, keepdims=True) / np.maximum(
            known.sum(axis=-1, keepdims=True), 1
        )
        return np.asarray(self.market / average)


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
    exposure = np.where(known, beta * np.sqrt(market_variance), np.nan)
    swings = _swings(moves, returns.open_to_close, volatility)
    return Exposures(volatility, exposure, trends, swings, _past_moves(returns.close_to_close))


def _past_moves(returns: Array) -> Array:
    yesterday = earlier = np.nan_to_num(_previous(returns))
    largest, total = np.zeros_like(yesterday), yesterday
    for _ in range(_WEEK - 1):
        earlier = np.nan_to_num(_previous(earlier))
        largest, total = np.where(np.abs(earlier) > np.abs(largest), earlier, largest), total + earlier
    return np.stack([yesterday, largest, total], axis=-1)


def _swings(moves: Array, intraday: Array, volatility: Array) -> Array:
    def against_usual(values: Array, half_life: float, usual: float) -> Array:
        sizes = _recent(np.minimum(np.abs(values), _LARGEST_MOVE), half_life)
        return np.log(np.clip(sizes / (usual * volatility), 0.3, 3))

    lately = against_usual(moves, _WEEK, _USUAL_SWING)
    swings = (
        against_usual(moves, HALF_LIFE_DAYS, _USUAL_SWING),
        lately,
        np.broadcast_to(market_mean(lately), lately.shape),
        against_usual(intraday, HALF_LIFE_DAYS, _USUAL_INTRADAY_SWING),
    )
    return np.nan_to_num(np.stack(swings, axis=-1))


def _recent(values: Array, half_life: float = HALF_LIFE_DAYS) -> Array:
    present = np.isfinite(values)
    weight = trailing_sum(present.astype(float), PRICE_DAYS, half_life)
    total = trailing_sum(np.where(present, values, 0), PRICE_DAYS, half_life)
    # An empty window sums to a rounding error rather than to zero.
    return total / np.where(weight > 1e-6, weight, np.nan)


def _previous(values: Array) -> Array:
    return np.concatenate([np.full_like(values[:1], np.nan), values[:-1]])
