"""One spelling for each ticker and sector, and the one rule for which stocks exist on a day."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.records import Stock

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
