"""Reads stocks, prices, quotes, earnings dates and articles within one transaction. Spans include both ends."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from hashlib import blake2b
from math import isnan
from typing import Any

import pandas as pd
from sqlalchemy import Connection, func, select

from newsfactor.market.adjustments import Series, series_by_ticker
from newsfactor.market.earnings import Report, earnings_frame
from newsfactor.market.panel import PricePanel, lead_in_start
from newsfactor.market.quotes import Quote
from newsfactor.market.records import CorporateAction, Price, Span, Stock, retired
from newsfactor.market.renames import TickerChange, TickerHistory
from newsfactor.news.article import Article
from newsfactor.store import engines, schema
from newsfactor.store.article_records import ArticleRecords
from newsfactor.store.forecast_records import Forecast, ForecastRecords
from newsfactor.store.model_records import ModelRecords
from newsfactor.store.price_records import ActionRecords, PriceRecords
from newsfactor.store.quote_records import QuoteRecords, adjusted_quotes
from newsfactor.store.schedule_records import (
    CursorRecords,
    JobRecords,
    NoticeRecords,
    OutboxRecords,
    SourceRecords,
)

_prices, _sessions, _changes = schema.prices.c, schema.sessions.c, schema.ticker_changes.c

_EXPORTED_AT_A_TIME = timedelta(days=60)


class Reader:
    """Everything comes under today's tickers. `revision` is that of the database's schema."""

    def __init__(self, connection: Connection, revision: str = schema.SCHEMA_REVISION) -> None:
        self.connection, self.revision = connection, revision
        self.upgraded = upgraded = revision >= "0002"
        self._has_quotes_and_earnings = revision >= "0003"
        self.quote_records = QuoteRecords(connection, self._has_quotes_and_earnings)
        self.actions = ActionRecords(connection, upgraded)
        self.bars = PriceRecords(connection, revision >= "0003")
        self.notices = NoticeRecords(connection, revision >= "0003")
        self.models = ModelRecords(connection)
        self.forecasts = ForecastRecords(connection, upgraded)
        self.news = ArticleRecords(connection, upgraded)
        self.cursors, self.sources = CursorRecords(connection), SourceRecords(connection)
        self.jobs, self.outbox = JobRecords(connection), OutboxRecords(connection)
        self._ticker_history: TickerHistory | None = None

    @property
    def location(self) -> str:
        return engines.describe(self.connection.engine.url)

    def as_of(self, forecast: Forecast) -> "Reader":
        """A view whose `renames` and tags are those that a stored forecast was made with."""
        view = Reader(self.connection, self.revision)
        known = self.forecasts.ticker_change_rows(forecast)
        view._ticker_history = TickerHistory(self.ticker_history().changes[:known])
        return view

    def ticker_history(self) -> TickerHistory:
        if self._ticker_history is None:
            query = select(*_changes[TickerChange._fields]).order_by(_changes.position)
            rows = self.connection.execute(query).all() if self.upgraded else []
            self._ticker_history = TickerHistory(list(map(TickerChange._make, rows)))
        return self._ticker_history

    def renames(self, day: date = date.max) -> dict[str, str]:
        """From former tickers to today's. One that another company has taken is here only for a `day` before that."""
        return self.ticker_history().mapping(day)

    def stocks(self) -> list[Stock]:
        """A retired stock's time on the list ends with its retirement."""
        stocks = {stock.ticker: stock for stock in self.imported_stocks()}
        for ticker, day, *_ in self.actions.retirements():
            if ticker in stocks:
                stocks[ticker] = retired(stocks[ticker], day)
        return list(stocks.values())

    def retired(self) -> dict[str, CorporateAction]:
        """By ticker, the retirements of those that have not been listed anew since."""
        retirements = self.actions.retirements()
        listed_from = {
            stock.ticker: stock.listed_from for stock in (self.imported_stocks() if retirements else ())
        }
        return {
            each.ticker: each for each in retirements if listed_from.get(each.ticker, date.min) < each.ex_date
        }

    def imported_stocks(self) -> list[Stock]:
        rows = self.connection.execute(select(*schema.readable(schema.stocks.c, self.upgraded)))
        # Sorted here, because PostgreSQL's order of text depends on its locale.
        return sorted(
            Stock(ticker, name, sector, tuple(aliases), tuple(map(_span, spans or ())))
            for ticker, name, sector, aliases, spans in rows
        )

    def price_span(self) -> tuple[date, date] | None:
        return self._span(_prices.day)

    def price_stamp(self) -> str:
        return self._stamp("prices")

    def prices(self, first: date, last: date, *, every_holder: bool = False) -> PricePanel:
        rows = self.price_rows(None, lead_in_start(first), last)
        return PricePanel.from_rows(rows, first, last, every_holder=every_holder)

    def price_rows(self, tickers: Iterable[str] | None, first: date, last: date) -> pd.DataFrame:
        """The columns `day`, `ticker`, `open` and `close`, in no set order. None asks for every ticker."""
        return self.bars.adjusted(tickers, first, last)

    def price_series(
        self, tickers: Sequence[str], first: date = date.min, last: date = date.max
    ) -> dict[str, Series]:
        """An empty one for a ticker that has no prices."""
        return series_by_ticker(self.price_rows(tickers, first, last), tickers)

    def iter_prices(self) -> Iterator[Price]:
        """By day, then ticker."""
        for first, last in _in_parts(self.price_span()):
            rows = self.price_rows(None, first, last).sort_values(["day", "ticker"])
            opens = [None if isnan(price) else price for price in rows["open"].tolist()]
            yield from map(Price, rows["day"].dt.date, rows["ticker"].tolist(), opens, rows["close"].tolist())

    def provisional_prices(self) -> list[Price]:
        """The bars that came before their day had closed, and have not come again. No other method gives them."""
        rows = self.connection.execute(select(schema.provisional_prices)).all() if self.upgraded else []
        return sorted(map(Price._make, rows))

    def corporate_actions(self, first: date, last: date) -> list[CorporateAction]:
        earlier = [action for action in self.actions.retirements() if action.ex_date < first]
        return sorted(earlier + self.actions.as_on_their_mornings(first, last))

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        return adjusted_quotes(self.quote_records.frame(first, last), self.bars, self.actions)

    def iter_quotes(self) -> Iterator[Quote]:
        """By time, then ticker."""
        span = self._span(schema.quotes.c.session) if self._has_quotes_and_earnings else None
        for first, last in _in_parts(span):
            rows = self.quotes(first, last)
            yield from map(
                Quote, rows["time"].dt.to_pydatetime(), rows["ticker"].tolist(), rows["price"].tolist()
            )

    def earnings(self, first: date, last: date) -> pd.DataFrame:
        return earnings_frame(self.reports(first, last))

    def reports(self, first: date = date.min, last: date = date.max) -> list[Report]:
        """The earnings dates, by day and then ticker."""
        query = select(schema.earnings).where(schema.earnings.c.day.between(first, last))
        rows = self.connection.execute(query).all() if self._has_quotes_and_earnings else []
        return sorted(map(Report._make, rows))

    def earnings_stamp(self) -> str:
        return self._stamp("earnings")

    def news_span(self) -> tuple[date, date] | None:
        return self._span(_sessions.session, _sessions.counted > 0)

    def article_counts(self) -> dict[date, int]:
        return {day: each.counted for day, each in self.news.summaries(date.min, date.max).items()}

    def news_stamps(self, first: date, last: date) -> dict[date, str]:
        # Tags are renamed as they are read, so a change of ticker may change any session.
        changes = self.ticker_history().changes
        renamed = f"-{blake2b(repr(changes).encode(), digest_size=8).hexdigest()}" if changes else ""
        return {
            day: f"{each.counted}-{each.stamp % 2**64:016x}{renamed}"
            for day, each in self.news.summaries(first, last).items()
        }

    def news_state(self, first: date, last: date) -> dict[date, int]:
        """A snapshot marker: `articles_as_of` turns it into these same articles at any later time."""
        return {day: each.row_count for day, each in self.news.summaries(first, last).items()}

    def articles(self, first: date, last: date) -> pd.DataFrame:
        return self.articles_as_of(self.news_state(first, last))

    def articles_as_of(self, state: Mapping[date, int]) -> pd.DataFrame:
        return self.news.frame(state, self.ticker_history())

    def headlines(self, first: date, last: date) -> pd.DataFrame:
        """As `articles`, but quicker: in no set order, and with `title` the start of the text where there is none."""
        return self.news.headlines(list(self.news_state(first, last)), self.ticker_history())

    def iter_articles(self) -> Iterator[Article]:
        return self.news.each(self.news_state(date.min, date.max), self.ticker_history())

    def _stamp(self, name: str) -> str:
        stamps = schema.stamps.c
        return self.connection.scalar(select(stamps.token).where(stamps.name == name)) or ""

    def _span(self, column: Any, *conditions: Any) -> tuple[date, date] | None:
        # SQLite answers a lone min or max from the index, but scans the table for both at once.
        ends = (select(end(column)).where(*conditions).scalar_subquery() for end in (func.min, func.max))
        first, last = self.connection.execute(select(*ends)).one()
        return None if first is None else (first, last)


def _span(ends: Sequence[str | None]) -> Span:
    first, last = (date.fromisoformat(end) if end else None for end in ends)
    return first, last


def _in_parts(span: tuple[date, date] | None) -> Iterator[tuple[date, date]]:
    """So that an export holds little in memory."""
    first, last = span or (date.max, date.min)
    while first <= last:
        yield first, first + _EXPORTED_AT_A_TIME - timedelta(days=1)
        first += _EXPORTED_AT_A_TIME
