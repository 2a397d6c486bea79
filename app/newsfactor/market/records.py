"""Stocks and prices as readers hand them to the store."""

from datetime import date
from typing import NamedTuple


class Stock(NamedTuple):
    ticker: str
    name: str = ""
    sector: str = ""
    aliases: tuple[str, ...] = ()


class Price(NamedTuple):
    """One trading day of one ticker. Open and close are positive and on one basis."""

    day: date
    ticker: str
    open: float | None
    close: float
