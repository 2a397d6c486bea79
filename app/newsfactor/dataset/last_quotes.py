"""Each stock's last quote of a morning, as a move from its previous close."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import Window
from newsfactor.news.mornings import place_times

Array = NDArray[np.float64]

# No news makes a large company's price this many times higher or lower overnight.
_SLIPPED_DECIMAL = np.log(6.0)


class LastQuotes(NamedTuple):
    """For each stock, on one day or with a leading axis of days.

    `move` is a log move, and `age` is in hours before the cutoff. Both are NaN without a quote or a previous close.
    `slipped` marks a stock of which a quote was passed over, because its decimal point must be in the wrong place.
    """

    move: Array
    age: Array
    slipped: NDArray[np.bool_]

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "LastQuotes":
        return cls(
            np.broadcast_to(np.nan, shape), np.broadcast_to(np.nan, shape), np.broadcast_to(False, shape)
        )

    @classmethod
    def of_one_day(cls, moves: Sequence[float | None], ages: Sequence[float | None]) -> "LastQuotes":
        """Those that a stored forecast went by."""
        return cls(np.array([moves], float), np.array([ages], float), np.zeros((1, len(moves)), bool))


def in_mornings(quotes: pd.DataFrame, days: Sequence[date], window: Window) -> pd.DataFrame:
    """The quotes from a day's previous close up to its cutoff, with that `day`'s position and their `age`.

    One that a live pull brought only after the cutoff was not there to be used.
    """
    day, age = place_times(quotes["time"], days, replace(window, start="previous_close"))
    counts = day >= 0
    if "arrived" in quotes:
        hours_on_the_way = ((quotes["arrived"] - quotes["time"]) / pd.Timedelta(hours=1)).to_numpy()
        counts &= ~(hours_on_the_way >= age)
    return quotes.assign(day=day, age=age)[counts]


def last_quotes(quotes: pd.DataFrame, previous_close: Array, tickers: Sequence[str]) -> LastQuotes:
    """`quotes` are from `in_mornings`, in order of time. `previous_close` is days × stocks."""
    if quotes.empty:
        return LastQuotes.none(previous_close.shape)
    stock = pd.Index(tickers).get_indexer(quotes["ticker"])
    day, price, age = (quotes[name].to_numpy()[stock >= 0] for name in ("day", "price", "age"))
    cell = day * len(tickers) + stock[stock >= 0]
    move = np.log(price / previous_close.ravel()[cell])

    moves, ages = np.full((2, previous_close.size), np.nan)
    newest_first = np.flatnonzero(np.abs(move) < _SLIPPED_DECIMAL)[::-1]
    last = newest_first[np.unique(cell[newest_first], return_index=True)[1]]
    moves[cell[last]], ages[cell[last]] = move[last], age[last]
    slipped = np.zeros(previous_close.size, bool)
    slipped[cell[np.abs(move) >= _SLIPPED_DECIMAL]] = True
    return LastQuotes(*(values.reshape(previous_close.shape) for values in (moves, ages, slipped)))
