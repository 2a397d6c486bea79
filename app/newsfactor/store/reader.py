"""Reads stocks, prices, quotes, earnings dates and articles within one transaction. Spans include both ends."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, func, select

from newsfactor.market.basis import Series
from newsfactor.market.earnings import Report, earnings_frame
from newsfactor.market.panel import PricePanel, lead_in_start
from newsfactor.market.records import CorporateAction, Price, Span, Stock
from newsfactor.market.renames import TickerChange, TickerHistory
from newsfactor.news.article import Article
from newsfactor.store import bulk, engines, schema
from newsfactor.store.article_records import ArticleRecords
from newsfactor.store.forecast_records import Forecast, ForecastRecords
from newsfactor.store.job_records import JobRecords
from newsfactor.store.model_records import ModelRecords
from newsfactor.store.outbox_records import OutboxRecords
from newsfactor.store.quote_records import QuoteRecords
from newsfactor.store.source_records import CursorRecords, SourceRecords

_prices, _sessions, _actions = schema.prices.c, schema.sessions.c, schema.corporate_actions.c
_changes = schema.ticker_changes.c

_ROWS_AT_A_TIME = 50_000


class Reader:
    """Everything comes under today's tickers. `revision` is that of the database's schema."""

    def __init__(self, connection: Connection, revision: str = schema.SCHEMA_REVISION) -> None:
        self.connection, self.revision = connection, revision
        self.upgraded = upgraded = revision >= "0002"
        self._has_quotes_and_earnings = revision >= "0003"
        self.quote_records = QuoteRecords(connection, self._has_quotes_and_earnings)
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
        query = select(schema.prices).where(_prices.day.between(first, last))
        queries = [query] if tickers is None else bulk.where_in(query, _prices.ticker, sorted(set(tickers)))
        parts = [_price_frame(rows) for each in queries for rows in bulk.batches(self.connection, each)]
        return pd.concat(parts or [_price_frame([])], ignore_index=True)

    def price_series(
        self, tickers: Sequence[str], first: date = date.min, last: date = date.max
    ) -> dict[str, Series]:
        """An empty one for a ticker that has no prices."""
        rows = self.price_rows(tickers, first, last).sort_values("day")
        columns = rows["day"].to_numpy("datetime64[D]"), rows["open"].to_numpy(), rows["close"].to_numpy()
        positions = rows.groupby("ticker").indices
        return {
            ticker: Series(ticker, *columns).select(positions.get(ticker, np.arange(0))) for ticker in tickers
        }

    def iter_prices(self) -> Iterator[Price]:
        """By day, then ticker."""
        ticker = _prices.ticker if self.connection.dialect.name == "sqlite" else _prices.ticker.collate("C")
        query = select(schema.prices).order_by(_prices.day, ticker)
        with self.connection.execute(query.execution_options(yield_per=_ROWS_AT_A_TIME)) as rows:
            yield from map(Price._make, rows)

    def provisional_prices(self) -> list[Price]:
        """The bars that came before their day had closed, and have not come again. No other method gives them."""
        rows = self.connection.execute(select(schema.provisional_prices)).all() if self.upgraded else []
        return sorted(map(Price._make, rows))

    def corporate_actions(self, first: date, last: date) -> list[CorporateAction]:
        query = select(schema.corporate_actions).where(_actions.ex_date.between(first, last))
        rows = self.connection.execute(query).all() if self.upgraded else []
        return sorted(map(CorporateAction._make, rows))

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        return self.quote_records.frame(first, last)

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


def _price_frame(rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    days, tickers, opens, closes = ([row[column] for row in rows] for column in range(4))
    return pd.DataFrame(
        {
            "day": bulk.days(days),
            "ticker": pd.array(tickers, "str"),
            "open": np.array(opens, float),
            "close": np.array(closes, float),
        }
    )
