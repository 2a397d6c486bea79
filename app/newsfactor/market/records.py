"""Stocks, prices and notices as they are stored, one spelling for each ticker, and which stocks exist on a day."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.errors import InputError

# From and until, both included. None is an open end.
Span = tuple[date | None, date | None]


def sorted_spans(spans: Iterable[Span]) -> tuple[Span, ...]:
    return tuple(sorted(set(spans), key=lambda span: (span[0] or date.min, span[1] or date.max)))


class Stock(NamedTuple):
    """`spans` are the times when it is on the list. With none, it always is."""

    ticker: str
    name: str = ""
    sector: str = ""
    aliases: tuple[str, ...] = ()
    spans: tuple[Span, ...] = ()

    @property
    def listed_from(self) -> date:
        """The start of its last span. If that is after a retirement, it is the ticker's next holder."""
        return max((first or date.min for first, _ in self.spans), default=date.min)


class Price(NamedTuple):
    """One trading day of one ticker. Open and close are positive and on one basis."""

    day: date
    ticker: str
    open: float | None
    close: float


# A delisting is what a vendor tells of, such as a takeover. A silence is a stock's prices ceasing, unexplained.
Retirement = Literal["delisting", "silence"]
RETIREMENTS: tuple[Retirement, ...] = ("delisting", "silence")


class CorporateAction(NamedTuple):
    """`value` is a split's new shares for each old one, or what a dividend or a spin-off pays on a share.

    A spin-off whose worth is not known has 0, and so has a retirement, whose `ex_date` is the first day without
    the stock.
    """

    ticker: str
    ex_date: date
    kind: Literal["split", "dividend", "spin_off"] | Retirement
    value: float = 0.0

    def price_after(self, close: float) -> float:
        """What a share that closed at this price is worth once the action has gone ex."""
        return close / self.value if self.kind == "split" else close - self.value


def in_order_of_effect(actions: Iterable[CorporateAction]) -> list[CorporateAction]:
    """Those that move a price. A dividend on the day of a split is paid on the new shares, so splits go first."""
    priced = (action for action in actions if action.kind not in RETIREMENTS)
    return sorted(priced, key=lambda action: (action.ex_date, action.kind != "split"))


class Permno(NamedTuple):
    """One of CRSP's permanent numbers, whose prices up to `day` are stored under `ticker`.

    The last three say how CRSP listed it from `since` on.
    """

    ticker: str
    day: date
    number: str
    since: date
    listed_as: str
    share_class: str
    symbol: str


_CLASS_SEPARATORS = re.compile(r"[./ _]+")
# Lower case marks another security of the same issuer: `TpC` is AT&T's preferred C, and no spelling of TPC.
# `w` and `r` are its warrants and rights, and Reuters writes classes as in `BRKb`.
_MARKED = re.compile(r"([A-Z]+)(p[A-Z]?|p[A-Z](?:w|cl|cv))|([A-Z]{2,})(w|r|rw|a|b)")
_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9&=$+-]{0,23}")
_LONGEST_SHOWN = 40

# Vendors' names for the same sector, model-labelled.
_SECTOR_SYNONYMS = {
    "technology": "information technology",
    "healthcare": "health care",
    "finance": "financials",
    "financial": "financials",
    "financial services": "financials",
    "consumer cyclical": "consumer discretionary",
    "consumer defensive": "consumer staples",
    "basic materials": "materials",
    "communication": "communication services",
    "telecommunications": "communication services",
    "telecommunication services": "communication services",
    "telecommunications services": "communication services",
}


def normalise_ticker(text: str) -> str:
    """`BRK.B`, `brk-b` and `BRK/B` all become `BRK-B`, and `TpC` becomes `T-PC`."""
    marked = _MARKED.fullmatch(text.strip())
    spelled = "-".join(filter(None, marked.groups())) if marked else text.strip()
    ticker = _CLASS_SEPARATORS.sub("-", spelled.upper())
    if not _TICKER.fullmatch(ticker):
        raise InputError(f"{text[:_LONGEST_SHOWN]!r} is not a ticker", field="ticker")
    return ticker


def ticker_or_quoted(text: str) -> str:
    """What is no ticker at all comes back in quotes, to be skipped like any ticker that is unknown."""
    try:
        return normalise_ticker(text)
    except InputError:
        return repr(text[:_LONGEST_SHOWN])


def is_index(ticker: str) -> bool:
    return ticker.startswith("^")


def members(stocks: Sequence[Stock], days: Sequence[date] | pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Days × stocks: whether the day is in one of the stock's spans. A stock without spans always is."""
    when = np.array(days, "datetime64[D]")
    listed = np.ones((len(when), len(stocks)), bool)
    for column, stock in enumerate(stocks):
        if stock.spans:
            within = [
                (when >= np.datetime64(first or date.min)) & (when <= np.datetime64(last or date.max))
                for first, last in stock.spans
            ]
            listed[:, column] = np.any(within, axis=0)
    return listed


def retired(stock: Stock, day: date) -> Stock:
    """Off the list from that day on. A span that begins later is that of the ticker's next holder, and stays."""
    eve = day - timedelta(days=1)
    spans = [
        (first, last if first and first >= day else min(last or eve, eve))
        for first, last in stock.spans or [(None, None)]
    ]
    return stock._replace(spans=tuple(spans))


def sector_key(sector: str) -> str:
    name = " ".join(sector.casefold().split())
    return _SECTOR_SYNONYMS.get(name, name)


Code = Literal[
    "action_set_aside",
    "no_prices",
    "rename_skipped",
    "retired",
    "reused_ticker",
    "suspected_split",
    "ticker_taken",
]


class Notice(NamedTuple):
    """The first three identify it, so that one that has been dismissed does not come back."""

    ticker: str
    day: date
    code: Code
    detail: str = ""
