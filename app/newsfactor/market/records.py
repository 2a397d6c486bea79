"""Stocks and prices as readers hand them to the store."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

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


class Price(NamedTuple):
    """One trading day of one ticker. Open and close are positive and on one basis."""

    day: date
    ticker: str
    open: float | None
    close: float


class CorporateAction(NamedTuple):
    """`value` is a split's new shares for each old one, or a dividend's cash a share."""

    ticker: str
    ex_date: date
    kind: Literal["split", "dividend"]
    value: float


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
