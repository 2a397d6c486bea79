"""Stocks, prices and notices as they are stored, one spelling for each ticker, and which stocks exist on a day."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import isnan
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.errors import InputError

# From and until, both included. None is an open end.
Span = tuple[date | None, date | None]
SplitBasis = Literal["raw", "adjusted"]
# A delisting is what a vendor tells of, such as a takeover. A silence is a stock's prices ceasing, unexplained.
Retirement = Literal["delisting", "silence"]
RETIREMENTS: tuple[Retirement, ...] = ("delisting", "silence")
Code = Literal[
    "action_set_aside",
    "no_prices",
    "rename_skipped",
    "retired",
    "reused_ticker",
    "suspected_split",
    "ticker_taken",
]


_CLASS_SEPARATORS = re.compile(r"[./ _]+")
# Lower case marks another security of the same issuer: `TpC` is AT&T's preferred C, and no spelling of TPC.
# `w` and `r` are its warrants and rights, and Reuters writes classes as in `BRKb`.
_MARKED = re.compile(r"([A-Z]+)(p[A-Z]?|p[A-Z](?:w|cl|cv))|([A-Z]{2,})(w|r|rw|a|b)")
_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9&=$+-]{0,23}")
LONGEST_SHOWN = 40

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
        raise InputError(f"{text[:LONGEST_SHOWN]!r} is not a ticker", field="ticker")
    return ticker


def is_index(ticker: str) -> bool:
    return ticker.startswith("^")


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


def sorted_spans(spans: Iterable[Span]) -> tuple[Span, ...]:
    return tuple(sorted(set(spans), key=lambda span: (span[0] or date.min, span[1] or date.max)))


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
    spans = []
    for first, last in stock.spans or [(None, None)]:
        is_next_holders = first is not None and first >= day
        spans.append((first, last if is_next_holders else min(last or eve, eve)))
    return stock._replace(spans=tuple(spans))


def sector_key(sector: str) -> str:
    name = " ".join(sector.casefold().split())
    return _SECTOR_SYNONYMS.get(name, name)


class Price(NamedTuple):
    """One trading day of one ticker. Open and close are positive and on one basis."""

    day: date
    ticker: str
    open: float | None
    close: float


@dataclass(frozen=True)
class PriceSeries:
    """One ticker's prices by ascending day. An open is NaN where missing.

    `raw_scale` turns an unadjusted price of the day before the first into this basis, as far as its file says.
    `split_basis` tells of a file that states a split: whether its vendor's earlier files were "raw", or may have
    been "adjusted" for it already.
    """

    ticker: str
    days: NDArray[np.datetime64]
    opens: NDArray[np.float64]
    closes: NDArray[np.float64]
    raw_scale: float = 1.0
    split_basis: SplitBasis | None = None

    @property
    def previous_closes(self) -> NDArray[np.float64]:
        """For each bar, the close of the bar before it. NaN for the first."""
        return np.append(np.nan, self.closes[:-1])

    def scaled(self, factor: float) -> "PriceSeries":
        return replace(
            self, opens=self.opens * factor, closes=self.closes * factor, raw_scale=self.raw_scale * factor
        )

    def prices(self) -> list[Price]:
        rows = zip(self.days.tolist(), self.opens.tolist(), self.closes.tolist(), strict=True)
        return [Price(day, self.ticker, None if isnan(open_) else open_, close) for day, open_, close in rows]

    def shared_days(self, other: "PriceSeries") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The positions, here and in `other`, of the days that both have."""
        return np.intersect1d(self.days, other.days, assume_unique=True, return_indices=True)[1:]

    def split_at(self, day: date) -> tuple["PriceSeries", "PriceSeries"]:
        """The prices before that day, and those from it on."""
        is_earlier = self.days < np.datetime64(day)
        return self.select(is_earlier), self.select(~is_earlier)

    def select(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> "PriceSeries":
        return replace(self, days=self.days[keep], opens=self.opens[keep], closes=self.closes[keep])


def series_by_ticker(rows: pd.DataFrame, tickers: Iterable[str]) -> dict[str, PriceSeries]:
    """From the columns `day`, `ticker`, `open` and `close`. An empty one for a ticker that has no rows."""
    rows = rows.sort_values("day")
    columns = rows["day"].to_numpy("datetime64[D]"), rows["open"].to_numpy(), rows["close"].to_numpy()
    positions = rows.groupby("ticker").indices
    return {
        ticker: PriceSeries(ticker, *columns).select(positions.get(ticker, np.arange(0)))
        for ticker in tickers
    }


class CorporateAction(NamedTuple):
    """`value` is a split's new shares for each old one, or what a dividend or a spin-off pays on a share.

    A spin-off whose worth is not known has 0, and so has a retirement, whose `ex_date` is the first day without
    the stock.
    """

    ticker: str
    ex_date: date
    kind: Literal["split", "dividend", "spin_off"] | Retirement
    value: float = 0.0

    @property
    def key(self) -> tuple[str, date, str]:
        """What identifies it. Another with the same key corrects it."""
        return self.ticker, self.ex_date, self.kind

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


class Notice(NamedTuple):
    """What a pull found wrong with a stock, for the status to show."""

    ticker: str
    day: date
    code: Code
    detail: str = ""

    @property
    def key(self) -> tuple[str, date, Code]:
        """What identifies it, so that one that has been dismissed does not come back."""
        return self.ticker, self.day, self.code
