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
