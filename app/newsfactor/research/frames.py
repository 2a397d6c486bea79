"""A user's frames, read by the rules of `newsfactor import`, and what a database would then hold."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Self, get_args

import numpy as np
import pandas as pd
import pyarrow as pa

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.earnings import earnings_frame, report_changes
from newsfactor.market.panel import PricePanel, first_open_day, lead_in_start
from newsfactor.market.quotes import quote_changes, quote_frame, quotes_of_sessions
from newsfactor.market.records import CorporateAction, Stock
from newsfactor.news.article import article_frame
from newsfactor.operations.data.kinds import read_frame
from newsfactor.readers.layouts import QUOTES, STOCKS
from newsfactor.readers.options import DateOrder, DecimalMark, ReadOptions
from newsfactor.readers.summary import Summary
from newsfactor.research.arguments import Day, day_of, require_choice
from newsfactor.research.display import warn, worded_errors
from newsfactor.store.session_log import counting_articles

_PRICE_TYPES = {"day": "datetime64[s]", "ticker": "str", "open": float, "close": float}


class _ReadFrame:
    """`table` shows how the frame was understood, and `warnings` holds the reader's messages by code."""

    table: pd.DataFrame
    warnings: dict[str, str]

    def __repr__(self) -> str:
        return f"{type(self).__name__}\n{self.table!r}"

    def _repr_html_(self) -> str | None:
        html: str | None = self.table._repr_html_()
        return html

    def _report(self, summary: Summary) -> None:
        self.warnings = warn(summary.all_caveats("rows_set_aside"), type(self).__name__)


class News(_ReadFrame):
    """Articles, read once. Every function takes a plain frame too; this is for options, and for repeated use.

    `frame` has a row an article, with `published` (a column or the index) and `title` or `text`, and perhaps
    `tickers`, `url` and `updated`. Vendors' names for these are known. `table` has a row for each article that
    counts, so none for copies; its `session` is the trading day of the first close after the article.

    Args:
        columns: from a role to the column that plays it, such as `{"title": "lead"}`.
        timezone: the zone of times that state none. By default New York's.
        date_order: how to read 03/04/2024 when no row settles it.
        morning_edition: articles with only a date were out before that day's open. Else they count for the next.
        day: the trading day for articles that have no date.
        first_times: count a revised article from its first time, not from its update.
        exact_midnight: take 00:00:00 for a time, not for a date without one.
        new_york_clock: publishers whose New York times are given as UTC, as on Finnhub, or `"all"`.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        columns: Mapping[str, str] | None = None,
        timezone: str | None = None,
        date_order: DateOrder | None = None,
        morning_edition: bool = False,
        day: Day | None = None,
        first_times: bool = False,
        exact_midnight: bool = False,
        new_york_clock: str | Sequence[str] = (),
    ) -> None:
        options = ReadOptions(
            _roles(columns),
            date_order=_date_order(date_order),
            timezone=timezone,
            morning_edition=morning_edition,
            day=None if day is None else trading_calendar().require_trading_day(day_of(day, "day")),
            first_times=first_times,
            exact_midnight=exact_midnight,
            new_york_clock=[new_york_clock] if isinstance(new_york_clock, str) else new_york_clock,
        )
        with worded_errors("News"):
            articles, summary = read_frame("news", frame, options)
            self.table = article_frame(counting_articles(articles))
        self._report(summary)


class Prices(_ReadFrame):
    """Daily prices, read once. Every function takes a plain frame too; this is for options, and for repeated use.

    `frame` is long, with `date`, `ticker`, `open` and `close` as columns or in the index; or days × tickers of
    closes; or as `yfinance.download` gives it. Tickers of indices begin with `^`. `table` is long, with `day`,
    `ticker`, `open` and `close`, and without any day that has not closed.

    Args:
        columns: from a role to the column that plays it, such as `{"close": "Last"}`.
        ticker: the ticker, for a frame that names none.
        timezone: the zone whose dates are meant, where days are times. By default New York's.
        date_order: how to read 03/04/2024 when no row settles it.
        decimal: how to read the text 1,234 when no row settles it.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        columns: Mapping[str, str] | None = None,
        ticker: str | None = None,
        timezone: str | None = None,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
    ) -> None:
        options = _market_options(columns, ticker, timezone, date_order, decimal)
        with worded_errors("Prices"):
            series, summary = read_frame("prices", frame, options)
        tickers = pd.array([each.ticker for each in series], "str")
        rows = pd.DataFrame(
            {
                "day": np.concatenate([np.zeros(0, "datetime64[s]"), *(each.days for each in series)]),
                "ticker": tickers.repeat([len(each.days) for each in series]),
                "open": np.concatenate([[], *(each.opens for each in series)]),
                "close": np.concatenate([[], *(each.closes for each in series)]),
            }
        )
        has_closed = rows["day"] < pd.Timestamp(first_open_day(options.now))
        self.table = rows[has_closed].reset_index(drop=True)
        self._report(summary)


class Stocks(_ReadFrame):
    """The stocks to forecast, read once. Every function takes a plain frame too; this is for options.

    `frame` has a row a stock, with `ticker` (a column or the index), and perhaps `name`, `sector` and `aliases`.
    With `from` and `until` it has a row for each time that a stock was on the list. `table` is indexed by ticker.

    Args:
        columns: from a role to the column that plays it, such as `{"name": "Issuer"}`.
        date_order: how to read 03/04/2024 when no row settles it.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        columns: Mapping[str, str] | None = None,
        date_order: DateOrder | None = None,
    ) -> None:
        options = ReadOptions(_roles(columns), date_order=_date_order(date_order))
        with worded_errors("Stocks"):
            rows, summary = read_frame("stocks", frame, options)
        stocks: dict[str, Stock] = {}
        for row in rows:
            stocks[row.stock.ticker] = row.applied_to(stocks.get(row.stock.ticker), add_spans=True)
        self.table = pd.DataFrame(sorted(stocks.values()), columns=Stock._fields).set_index("ticker")
        self._report(summary)


class Quotes(_ReadFrame):
    """Trades from outside the regular hours, read once. Every function takes a plain frame too.

    `frame` has a row a trade, with `time`, `ticker` and `price`, and so has `table`.

    Args:
        columns: from a role to the column that plays it, such as `{"price": "Last"}`.
        ticker: the ticker, for a frame that names none.
        timezone: the zone of times that state none. By default New York's.
        date_order: how to read 03/04/2024 when no row settles it.
        decimal: how to read the text 1,234 when no row settles it.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        columns: Mapping[str, str] | None = None,
        ticker: str | None = None,
        timezone: str | None = None,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
    ) -> None:
        options = _market_options(columns, ticker, timezone, date_order, decimal)
        with worded_errors("Quotes"):
            quotes, summary = read_frame("quotes", frame, options)
            self.table = quote_frame(quote_changes([], quotes).added)
        self._report(summary)


class Earnings(_ReadFrame):
    """The dates of earnings reports, read once. Every function takes a plain frame too.

    `frame` has a row a report, with `date`, `ticker` and perhaps `when`: `before_open`, `after_close` or `during`.
    So has `table`. The options are those of `Quotes`.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        columns: Mapping[str, str] | None = None,
        ticker: str | None = None,
        timezone: str | None = None,
        date_order: DateOrder | None = None,
    ) -> None:
        options = _market_options(columns, ticker, timezone, date_order)
        with worded_errors("Earnings"):
            reports, summary = read_frame("earnings", frame, options)
        self.table = earnings_frame(report_changes([], reports, options.now.date()).added)
        self._report(summary)


class FrameData:
    """A `StoredData`. Its stamps hold only among its own sessions, so nothing may be cached beyond its life."""

    def __init__(
        self,
        articles: pd.DataFrame,
        prices: pd.DataFrame,
        stocks: Sequence[Stock],
        quotes: pd.DataFrame | None = None,
        earnings: pd.DataFrame | None = None,
    ) -> None:
        self._articles, self._prices, self._stocks = articles, prices, stocks
        self._quotes = quote_frame() if quotes is None else quotes
        self._earnings = earnings_frame() if earnings is None else earnings

    @classmethod
    def read(
        cls,
        news: pd.DataFrame | News | None,
        prices: pd.DataFrame | Prices | None,
        stocks: pd.DataFrame | Stocks | None,
        quotes: pd.DataFrame | Quotes | None = None,
        earnings: pd.DataFrame | Earnings | None = None,
    ) -> Self:
        """The quickest to read comes first, so that a mistake in it is found at once."""
        listed = [] if stocks is None else [Stock(*row) for row in _table_of(stocks, Stocks).itertuples()]
        earnings = None if earnings is None else _table_of(earnings, Earnings)
        quotes = None if quotes is None else _table_of(quotes, Quotes)
        rows = _no_prices() if prices is None else _table_of(prices, Prices)
        articles = article_frame([]) if news is None else _table_of(news, News)
        return cls(articles, rows, listed, quotes, earnings)

    def with_articles(self, articles: pd.DataFrame) -> Self:
        return type(self)(articles, self._prices, self._stocks, self._quotes, self._earnings)

    def stocks(self) -> list[Stock]:
        return list(self._stocks)

    def news_span(self) -> tuple[date, date] | None:
        return _span(self._articles["session"])

    def news_stamps(self, first: date, last: date) -> dict[date, str]:
        return {day: str(day) for day in self._sessions if first <= day <= last}

    def articles(self, first: date, last: date) -> pd.DataFrame:
        return _between(self._articles, "session", first, last)

    def price_span(self) -> tuple[date, date] | None:
        return _span(self._prices["day"])

    def price_stamp(self) -> str:
        return ""

    def prices(self, first: date, last: date) -> PricePanel:
        return PricePanel.from_rows(_between(self._prices, "day", lead_in_start(first), last), first, last)

    def corporate_actions(self, first: date, last: date) -> list[CorporateAction]:
        """Only a vendor's feed announces them."""
        return []

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        return quotes_of_sessions(self._quotes, first, last)

    def earnings(self, first: date, last: date) -> pd.DataFrame:
        return _between(self._earnings, "date", first, last)

    def earnings_stamp(self) -> str:
        return ""

    @cached_property
    def _sessions(self) -> list[date]:
        return sorted(self._articles["session"].drop_duplicates().dt.date)


def holds_quotes(given: object) -> bool:
    """Whether it is quotes and no list of stocks, for an argument that may be either."""
    if not isinstance(given, pd.DataFrame) and hasattr(given, "__arrow_c_stream__"):
        # By its names alone, since a stream may be read only once.
        with suppress(pa.ArrowInvalid):
            given = pd.DataFrame(columns=pa.RecordBatchReader.from_stream(given).schema.names)
    if not isinstance(given, pd.DataFrame):
        return isinstance(given, Quotes)
    names = [str(name) for name in (*given.index.names, *given.columns)]
    roles = QUOTES.find(names)
    is_timed = "time" in roles or isinstance(given.index, pd.DatetimeIndex)
    return is_timed and "price" in roles and not STOCKS.find(names).keys() & {"from", "until"}


def _market_options(
    columns: Mapping[str, str] | None,
    ticker: str | None,
    timezone: str | None,
    date_order: DateOrder | None,
    decimal: DecimalMark | None = None,
) -> ReadOptions:
    require_choice(decimal, "decimal", (None, *get_args(DecimalMark)))
    return ReadOptions(_roles(columns), None, _date_order(date_order), decimal, ticker, timezone)


def _roles(columns: Mapping[str, str] | None) -> dict[str, str]:
    return {role: str(name) for role, name in (columns or {}).items()}


def _date_order(order: DateOrder | None) -> DateOrder | None:
    require_choice(order, "date_order", (None, *get_args(DateOrder)))
    return order


def _table_of(
    given: pd.DataFrame | _ReadFrame, kind: type[Stocks | Earnings | Quotes | Prices | News]
) -> pd.DataFrame:
    return (given if isinstance(given, kind) else kind(given)).table


def _no_prices() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_PRICE_TYPES)).astype(_PRICE_TYPES)


def _between(rows: pd.DataFrame, column: str, first: date, last: date) -> pd.DataFrame:
    return rows[rows[column].between(pd.Timestamp(first), pd.Timestamp(last))].reset_index(drop=True)


def _span(days: pd.Series) -> tuple[date, date] | None:
    return (days.min().date(), days.max().date()) if len(days) else None
