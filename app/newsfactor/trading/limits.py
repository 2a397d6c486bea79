"""Fair opens, and limit prices for the opening auction around them.

A stock that opens far from where the news implies, with no news of its own, tends to come back by the close. Arrays
have a last axis of stocks, for one day or with a leading axis of days.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

BASIS_POINT = 1e-4
# The flags that rule out an order under any rule, and those that a rule raises.
OBSTACLES = ("not_listed", "no_recent_price", "short_price_history", "split_or_dividend", "thin_morning")
OWN_NEWS, NO_EDGE, NO_QUOTE = "own_news", "no_edge", "no_quote"
# Orders go in cents from one dollar up, and in hundredths of a cent below.
_TICKS_A_DOLLAR, _SMALL_TICKS_A_DOLLAR = 100, 10_000


class LimitRule(BaseModel, frozen=True):
    """How far from the fair open limits stand, in a stock's expected moves beyond the market's."""

    deviations: float
    with_own_news: bool = False


class LimitRules(BaseModel, frozen=True):
    """A rule is None where validation found no edge. `cost_bps` is for each side of a trade."""

    from_news: LimitRule | None = None
    with_market_move: LimitRule | None = None
    with_quotes: LimitRule | None = None
    cost_bps: float = 2.5


@dataclass(frozen=True)
class Openings:
    """What is known of each stock's open. All but the previous close are log returns.

    `gap` is the forecast from the previous close to the open, and `market_gap` the part of it that is the market's.
    `own_move` is the expected move beyond the market's. `obstacles` are flags that rule out an order.
    """

    previous_close: Array
    gap: Array
    market_gap: Array
    beta: Array
    own_move: Array
    has_own_news: Mask
    has_quote: Mask
    obstacles: Mapping[str, Mask]

    def on(self, days: int | Mask) -> "Openings":
        """Indexed along the axis of days."""
        arrays = {name: values[days] for name, values in vars(self).items() if name != "obstacles"}
        return Openings(**arrays, obstacles={code: raised[days] for code, raised in self.obstacles.items()})


class LimitPrices(NamedTuple):
    """Prices, NaN where there is none. `flags` says why a stock has no limits."""

    fair_open: Array
    buy_below: Array
    sell_above: Array
    flags: dict[str, Mask]


def limit_prices(
    openings: Openings, rules: LimitRules, market_move: Array | float | None = None
) -> LimitPrices:
    """`market_move` is the market's log move since its close. It takes the place of what news and quotes say of that.

    A morning with any quote goes by the rule for quotes, which gives limits only to the stocks that have one.
    """
    without_quotes, gap = rules.from_news, openings.gap
    if market_move is not None:
        without_quotes = rules.with_market_move
        gap = gap - openings.market_gap + openings.beta * market_move
    fair_open = openings.previous_close * np.exp(gap)
    is_quoted = np.broadcast_to(openings.has_quote.any(axis=-1, keepdims=True), gap.shape)
    deviations = np.where(is_quoted, _deviations(rules.with_quotes), _deviations(without_quotes))
    bars_own_news = np.where(is_quoted, _bars_own_news(rules.with_quotes), _bars_own_news(without_quotes))
    flags = {
        **openings.obstacles,
        OWN_NEWS: openings.has_own_news & bars_own_news,
        NO_EDGE: np.isnan(deviations),
        NO_QUOTE: is_quoted & ~openings.has_quote & np.isfinite(deviations),
    }
    distance = deviations * openings.own_move + 2 * rules.cost_bps * BASIS_POINT
    distance = np.where(np.any(list(flags.values()), axis=0), np.nan, distance)
    buy_below, sell_above = fair_open * np.exp(-distance), fair_open * np.exp(distance)
    # Both are rounded away from the fair open, so that rounding never gives up any of the edge.
    return LimitPrices(
        fair_open,
        np.floor(buy_below * _ticks(buy_below)) / _ticks(buy_below),
        np.ceil(sell_above * _ticks(sell_above)) / _ticks(sell_above),
        flags,
    )


def _deviations(rule: LimitRule | None) -> float:
    return rule.deviations if rule else np.nan


def _bars_own_news(rule: LimitRule | None) -> bool:
    return rule is not None and not rule.with_own_news


def _ticks(prices: Array) -> Array:
    return np.where(prices >= 1, _TICKS_A_DOLLAR, _SMALL_TICKS_A_DOLLAR).astype(float)
