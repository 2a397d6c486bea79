"""Quotes: trades from outside the regular hours, and which of those that arrive are new."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

import pandas as pd

from newsfactor.market.calendar import trading_calendar

QUOTE_TYPES = {"time": "datetime64[us, UTC]", "ticker": "str", "price": "float64"}


class Quote(NamedTuple):
    """One that came with no time has the time of its arrival, and `is_timed` False.

    `arrived` is when a live pull brought it. `previous_close` is on the quote's own basis, where its source tells that.
    """

    time: datetime
    ticker: str
    price: float
    is_timed: bool = True
    arrived: datetime | None = None
    previous_close: float | None = None

    @property
    def session(self) -> date:
        return trading_calendar().session_of(self.time)


class QuoteChanges(NamedTuple):
    """`replacing` have another price for the time and ticker of a stored quote."""

    added: list[Quote]
    replacing: list[Quote]


def quote_changes(stored: Iterable[Quote], arriving: Sequence[Quote]) -> QuoteChanges:
    """Of two quotes for one time and ticker, the later arrival stays.

    A quote with no time that repeats its stock's last price of the session is no new trade. That makes a post of
    such quotes safe to repeat.
    """
    known = {(quote.time, quote.ticker): quote for quote in sorted(stored)}
    last_prices = {(quote.session, quote.ticker): quote.price for quote in known.values()}
    changes = QuoteChanges([], [])
    for key, quote in {(quote.time, quote.ticker): quote for quote in arriving}.items():
        if key in known:
            if known[key].price != quote.price:
                changes.replacing.append(quote)
        elif quote.is_timed or quote.price != last_prices.get((quote.session, quote.ticker)):
            changes.added.append(quote)
    return changes


def quote_frame(quotes: Iterable[Quote] = ()) -> pd.DataFrame:
    """The columns of `QUOTE_TYPES`, by time and then ticker."""
    rows = sorted((quote.time, quote.ticker, quote.price) for quote in quotes)
    return pd.DataFrame(rows, columns=list(QUOTE_TYPES)).astype(QUOTE_TYPES)


def quotes_of_sessions(quotes: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """The rows of a `quote_frame` whose session is in the span."""
    calendar = trading_calendar()
    days = calendar.days(first, last)
    if not days:
        return quotes.iloc[:0]
    start, end = calendar.close(calendar.previous_day(days[0])), calendar.close(days[-1])
    return quotes[quotes["time"].between(start, end, inclusive="left")].reset_index(drop=True)
