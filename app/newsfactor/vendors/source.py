"""What a vendor offers to a pull, and how it fails."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from math import inf
from typing import Any, NamedTuple

from newsfactor.errors import NewsfactorError
from newsfactor.market.records import CorporateAction, Notice


class SourceError(NewsfactorError):
    """A source could not be read. The message never holds a key."""


class RefusedError(SourceError):
    """The source understood the request and said no, so asking again would not help."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


# The query parameters that fetch the next page. They are stored, so they never hold a key.
Bookmark = dict[str, str]


class NewsPage(NamedTuple):
    """`body` is as the vendor sent it. `bookmark` is None on the last page."""

    body: bytes
    bookmark: Bookmark | None


class Bar(NamedTuple):
    """Values as the vendor sent them. The readers validate them."""

    ticker: str
    date: object
    open: object
    close: object


@dataclass(frozen=True)
class PricePage:
    """All that the vendor has for `tickers` up to `through`.

    Unless the bars are `as_traded`, they are adjusted, for `actions` among others.
    """

    tickers: Sequence[str]
    through: date
    bars: Sequence[Bar]
    actions: Sequence[CorporateAction] = ()
    as_traded: bool = False


class Actions(NamedTuple):
    """One action of each kind for a ticker and day, and a notice of each that could not be read."""

    actions: list[CorporateAction]
    unusable: list[Notice]


class Trade(NamedTuple):
    """The price is as the vendor sent it."""

    ticker: str
    time: datetime
    price: object


class EarningsDate(NamedTuple):
    """Values as the vendor sent them."""

    ticker: object
    date: object
    when: object


class Rename(NamedTuple):
    day: date
    old: str
    new: str


class NewsArchive(ABC):
    """News that can be asked for by time. Each pull asks again for the `look_back` before the newest story."""

    look_back: timedelta

    @abstractmethod
    def news_page(self, start: datetime, end: datetime, bookmark: Bookmark | None) -> NewsPage:
        """Oldest first, from `bookmark` on."""


class PriceSource(ABC):
    """Each pull asks again for `overlap_days` that are stored, which show any correction or change of basis.

    One that `follows_renames` gives a company's whole history under the ticker that it has now.
    """

    overlap_days: int
    follows_renames = True

    @abstractmethod
    def price_pages(
        self, tickers: Sequence[str], first: date, last: date, now: datetime
    ) -> Iterator[PricePage]:
        """Daily bars of trading days that have closed. Tickers are in our spelling."""

    def corporate_actions(self, tickers: Sequence[str], first: date, now: datetime) -> Actions | None:
        """All that it knows of, from `first` to the coming morning. None if it does not tell."""
        return None

    def renames(self, tickers: Sequence[str], first: date, last: date) -> list[Rename]:
        """Changes from or to these tickers, where the vendor tells of them."""
        return []


class QuoteSource(PriceSource):
    """Its trades are not adjusted, and nor are its daily bars, which so show the basis of a past morning."""

    @abstractmethod
    def latest_trades(self, tickers: Sequence[str]) -> Iterator[list[Trade]]:
        """Each stock's last trade, however old, a page at a time."""

    @abstractmethod
    def past_trades(
        self, tickers: Sequence[str], start: datetime, end: datetime, now: datetime
    ) -> list[Trade]:
        """The last trade of each short bar within the span, at the time when the bar ended."""


class EarningsSource(ABC):
    """One without `has_history` gives the coming dates, whatever span is asked for."""

    has_history: bool

    @abstractmethod
    def earnings_dates(self, first: date, last: date) -> list[EarningsDate]:
        """Of the whole market."""


@contextmanager
def reporting_bad_replies(name: str) -> Iterator[None]:
    """Turns the errors that an unexpected reply causes in a vendor's module into a `SourceError`."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise SourceError(
            f"{name}: its reply is not in the expected format ({type(error).__name__})"
        ) from None


def positive(value: Any) -> float:
    if not 0 < (number := float(value)) < inf:
        raise ValueError(value)
    return number


def unreadable_action(ticker: str, kind: str, dated: object) -> Notice:
    """`dated` is any date that the vendor gave it."""
    try:
        day = date.fromisoformat(str(dated))
    except ValueError:
        day = date.max
    when = "" if day == date.max else f" of {day}"
    return Notice(ticker, day, "action_set_aside", f"its {kind}{when} lacks a usable ex-date or size")


def by_vendor_symbol(tickers: Sequence[str]) -> dict[str, str]:
    """From the vendor's spelling (BRK.B) to ours (BRK-B)."""
    return {ticker.replace("-", "."): ticker for ticker in tickers}


def rfc3339(instant: datetime) -> str:
    """`instant` is in UTC."""
    return instant.strftime("%Y-%m-%dT%H:%M:%SZ")
