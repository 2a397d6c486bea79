"""A user's frames, read by the rules of `newsfactor import`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.earnings import earnings_frame, report_changes
from newsfactor.market.panel import first_open_day
from newsfactor.market.quotes import quote_changes, quote_frame
from newsfactor.market.records import Stock
from newsfactor.news.article import article_frame
from newsfactor.readers.frames import (
    read_earnings_frame,
    read_news_frame,
    read_prices_frame,
    read_quotes_frame,
    read_stocks_frame,
)
from newsfactor.readers.layouts import QUOTES, STOCKS
from newsfactor.readers.options import DateOrder, DecimalMark, ReadOptions
from newsfactor.readers.summary import Summary
from newsfactor.research.arguments import Day, day_of, require_choice
from newsfactor.research.display import warn, worded_errors
from newsfactor.store.session_log import counting_articles


class _Read:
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


class News(_Read):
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
        summary = Summary()
        with worded_errors("News"):
            self.table = article_frame(counting_articles(read_news_frame(frame, options, summary)))
        self._report(summary)


class Prices(_Read):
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
        options, summary = _market_options(columns, ticker, timezone, date_order, decimal), Summary()
        with worded_errors("Prices"):
            series = read_prices_frame(frame, options, summary)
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


class Stocks(_Read):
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
        options, summary = ReadOptions(_roles(columns), date_order=_date_order(date_order)), Summary()
        with worded_errors("Stocks"):
            stocks = sorted(read_stocks_frame(frame, options, summary))
        self.table = pd.DataFrame(stocks, columns=Stock._fields).set_index("ticker")
        self._report(summary)


class Quotes(_Read):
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
        options, summary = _market_options(columns, ticker, timezone, date_order, decimal), Summary()
        with worded_errors("Quotes"):
            self.table = quote_frame(quote_changes([], read_quotes_frame(frame, options, summary)).added)
        self._report(summary)


class Earnings(_Read):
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
        options, summary = _market_options(columns, ticker, timezone, date_order), Summary()
        with worded_errors("Earnings"):
            reports = read_earnings_frame(frame, options, summary)
        self.table = earnings_frame(report_changes([], reports, options.now.date()).added)
        self._report(summary)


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
