"""Yahoo's daily prices, adjusted for splits and dividends, and its earnings calendar, through yfinance."""

import logging
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from importlib.util import find_spec
from logging.handlers import BufferingHandler
from typing import Literal

import pandas as pd

from newsfactor.errors import InputError
from newsfactor.market.records import CorporateAction
from newsfactor.settings import SourceConfig
from newsfactor.vendors.source import Bar, EarningsDate, EarningsSource, PricePage, PriceSource, SourceError

_TICKERS_A_DOWNLOAD = 50
_DATES_A_PAGE = 100
# Few enough for even the busiest weeks to fit in some dozens of pages.
_CALENDAR_SPAN = timedelta(days=14)
_ACTION_COLUMNS: dict[Literal["split", "dividend"], str] = {"split": "Stock Splits", "dividend": "Dividends"}
_THROTTLED = re.compile("RateLimit|Too Many Requests")


def is_installed() -> bool:
    return find_spec("yfinance") is not None


class Yahoo(PriceSource, EarningsSource):
    has_history = True
    overlap_days = 10

    def __init__(self, source: SourceConfig) -> None:
        try:
            import yfinance
        except ImportError:
            raise InputError(
                "yfinance is not installed: install newsfactor with its 'yfinance' extra"
            ) from None
        self._source, self._yfinance = source, yfinance

    def price_pages(
        self, tickers: Sequence[str], first: date, last: date, now: datetime
    ) -> Iterator[PricePage]:
        for start in range(0, len(tickers), _TICKERS_A_DOWNLOAD):
            asked = list(tickers[start : start + _TICKERS_A_DOWNLOAD])
            frame, complaints = self._download(asked, first, last)
            found = _by_ticker(frame, asked)
            bars = [bar for ticker, rows in found.items() for bar in _bars(ticker, rows)]
            actions = [action for ticker, rows in found.items() for action in _actions(ticker, rows)]
            # Only those that came count as done, since a failure looks just like a ticker that is gone.
            yield PricePage(list(found), last, bars, actions)
            if _THROTTLED.search(complaints):
                # More requests would only lengthen the ban.
                raise SourceError(f"{self._source.name}: Yahoo is limiting requests; try again later")

    def earnings_dates(self, first: date, last: date) -> list[EarningsDate]:
        # Yahoo may take an end for that day's first instant, so each span ends on the day that begins the next.
        end, dates = last + timedelta(days=1), list[EarningsDate]()
        while first < end:
            dates += self._calendar(first, min(first + _CALENDAR_SPAN, end))
            first += _CALENDAR_SPAN
        return list(dict.fromkeys(dates))

    def _calendar(self, start: date, end: date) -> list[EarningsDate]:
        dates: list[EarningsDate] = []
        while True:
            page = self._calendar_page(start, end, len(dates))
            if page and page == dates[-len(page) :]:
                raise SourceError(f"{self._source.name}: its pages go round in a circle")
            dates += page
            if len(page) < _DATES_A_PAGE:
                return dates

    def _calendar_page(self, start: date, end: date, offset: int) -> list[EarningsDate]:
        try:
            page = self._yfinance.Calendars().get_earnings_calendar(
                filter_most_active=False, start=str(start), end=str(end), limit=_DATES_A_PAGE, offset=offset
            )
        except Exception as error:
            raise SourceError(f"{self._source.name}: the calendar could not be read: {error}") from None
        if page.empty:
            return []
        return list(map(EarningsDate, page.index, page["Event Start Date"].astype("str"), page["Timing"]))

    def _download(self, tickers: list[str], first: date, last: date) -> tuple[pd.DataFrame | None, str]:
        """yfinance raises nothing: it leaves a ticker's columns empty, and logs why."""
        logger, log = logging.getLogger("yfinance"), BufferingHandler(capacity=10_000)
        logger.addHandler(log)
        try:
            frame = self._yfinance.download(
                tickers,
                start=str(first),
                end=str(last + timedelta(days=1)),
                auto_adjust=True,
                actions=True,
                progress=False,
                timeout=self._source.timeout_seconds,
            )
            return frame, " ".join(record.getMessage() for record in log.buffer)
        except Exception as error:
            raise SourceError(f"{self._source.name}: the download failed: {error}") from None
        finally:
            logger.removeHandler(log)


def _by_ticker(frame: pd.DataFrame | None, tickers: list[str]) -> dict[str, pd.DataFrame]:
    if frame is None or frame.empty:
        return {}
    given = set(frame.columns.get_level_values(1))
    each = {one: frame.xs(one, axis=1, level=1).dropna(subset="Close") for one in tickers if one in given}
    return {ticker: rows for ticker, rows in each.items() if len(rows)}


def _bars(ticker: str, rows: pd.DataFrame) -> Iterator[Bar]:
    for day, opening, close in zip(rows.index, rows["Open"].tolist(), rows["Close"].tolist(), strict=True):
        yield Bar(ticker, str(day.date()), opening, close)


def _actions(ticker: str, rows: pd.DataFrame) -> Iterator[CorporateAction]:
    for kind, column in _ACTION_COLUMNS.items():
        if column in rows:
            for day, value in rows[column][rows[column] > 0].items():
                yield CorporateAction(ticker, day.date(), kind, float(value))
