"""What can be read and written within one transaction. Spans include both ends.

Each large subject has a file of its own, and is reached through an attribute, as in `db.news.add(...)`. Here are the
small tables (stocks, changes of ticker and earnings dates), and the methods that make a `Reader` a `StoredData`.
"""

import json
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cache, partial
from hashlib import blake2b

import pandas as pd
from sqlalchemy import Connection, delete, insert, select

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.market.earnings import EarningsReport, ReportChanges, earnings_frame, report_changes
from newsfactor.market.panel import PricePanel, lead_in_start
from newsfactor.market.quotes import Quote
from newsfactor.market.records import CorporateAction, Span, Stock, retired
from newsfactor.market.renames import TickerChange, TickerHistory
from newsfactor.news.article import Article
from newsfactor.store import bulk, engines, schema
from newsfactor.store.article_records import ArticlePreview, ArticleRecords, ArticleWriter
from newsfactor.store.forecast_records import ForecastRecord, ForecastRecords
from newsfactor.store.model_records import ModelRecords
from newsfactor.store.price_records import ActionRecords, PriceRecords
from newsfactor.store.price_writer import PriceWriter, renew_stamp
from newsfactor.store.quote_records import QuoteRecords
from newsfactor.store.schedule_records import (
    CursorRecords,
    JobRecords,
    NoticeRecords,
    OutboxRecords,
    SourceRecords,
)


class Reader:
    """Everything comes under today's tickers, or with `known_changes` as of that many changes of ticker."""

    def __init__(self, connection: Connection, known_changes: int | None = None) -> None:
        self.connection = connection
        self._ticker_history = cache(partial(_read_ticker_history, connection, known_changes))
        self.news = ArticleRecords(connection, self._ticker_history)
        self.bars, self.actions = PriceRecords(connection), ActionRecords(connection)
        self.quote_records = QuoteRecords(connection, self._ticker_history, self.bars, self.actions)
        self.models, self.forecasts = ModelRecords(connection), ForecastRecords(connection)
        self.cursors, self.sources = CursorRecords(connection), SourceRecords(connection)
        self.jobs, self.outbox = JobRecords(connection), OutboxRecords(connection)
        self.notices = NoticeRecords(connection)

    @property
    def location(self) -> str:
        return engines.describe(self.connection.engine.url)

    def as_of(self, record: ForecastRecord) -> "Reader":
        """A view whose `renames` and tags are those that a stored forecast was made with."""
        return Reader(self.connection, self.forecasts.ticker_change_rows(record))

    def ticker_history(self) -> TickerHistory:
        return self._ticker_history()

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
        stocks = self.imported_stocks() if retirements else []
        listed_from = {stock.ticker: stock.listed_from for stock in stocks}
        return {
            each.ticker: each for each in retirements if listed_from.get(each.ticker, date.min) < each.ex_date
        }

    def imported_stocks(self) -> list[Stock]:
        rows = self.connection.execute(select(schema.stocks))
        # Sorted here, because PostgreSQL's order of text depends on its locale.
        return sorted(
            Stock(ticker, name, sector, tuple(aliases), tuple(map(_span, spans or ())))
            for ticker, name, sector, aliases, spans in rows
        )

    def news_span(self) -> tuple[date, date] | None:
        sessions = schema.sessions.c
        return bulk.span(self.connection, sessions.session, sessions.counted > 0)

    def news_stamps(self, first: date, last: date) -> dict[date, str]:
        # Tags are renamed as they are read, so a change of ticker may change any session.
        changes = self.ticker_history().changes
        renamed = f"-{blake2b(repr(changes).encode(), digest_size=8).hexdigest()}" if changes else ""
        return {
            day: f"{each.counted}-{each.stamp % 2**64:016x}{renamed}"
            for day, each in self.news.summaries(first, last).items()
        }

    def articles(self, first: date, last: date) -> pd.DataFrame:
        return self.news.as_of(self.news.state(first, last))

    def price_span(self) -> tuple[date, date] | None:
        return bulk.span(self.connection, schema.prices.c.day)

    def price_stamp(self) -> str:
        return self._stamp("prices")

    def prices(self, first: date, last: date, *, every_holder: bool = False) -> PricePanel:
        rows = self.bars.adjusted(None, lead_in_start(first), last)
        return PricePanel.from_rows(rows, first, last, every_holder=every_holder)

    def corporate_actions(self, first: date, last: date) -> list[CorporateAction]:
        earlier = [action for action in self.actions.retirements() if action.ex_date < first]
        return sorted(earlier + self.actions.as_on_their_mornings(first, last))

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        return self.quote_records.adjusted(first, last)

    def earnings(self, first: date, last: date) -> pd.DataFrame:
        return earnings_frame(self.reports(first, last))

    def reports(self, first: date = date.min, last: date = date.max) -> list[EarningsReport]:
        """The earnings dates, by day and then ticker."""
        query = select(schema.earnings).where(schema.earnings.c.day.between(first, last))
        return sorted(map(EarningsReport._make, self.connection.execute(query)))

    def earnings_stamp(self) -> str:
        return self._stamp("earnings")

    def _stamp(self, name: str) -> str:
        stamps = schema.stamps.c
        return self.connection.scalar(select(stamps.token).where(stamps.name == name)) or ""


class Writer(Reader):
    """Its transaction has the database's write lock."""

    news: ArticleWriter
    bars: PriceWriter

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.news = ArticleWriter(connection, self._ticker_history)
        self.bars = PriceWriter(connection, self.actions)

    def put_stocks(self, stocks: Sequence[Stock]) -> None:
        rows = {
            ticker: (ticker, name, sector, json.dumps(aliases), json.dumps(spans, default=str))
            for ticker, name, sector, aliases, spans in stocks
        }
        bulk.upsert(self.connection, schema.stocks, list(rows.values()))

    def delete_stocks(self, tickers: Sequence[str]) -> None:
        for statement in bulk.where_in(delete(schema.stocks), schema.stocks.c.ticker, tickers):
            self.connection.execute(statement)

    def add_ticker_change(self, change: TickerChange) -> None:
        position = len(self.ticker_history().changes)
        self.connection.execute(insert(schema.ticker_changes).values(position=position, **change._asdict()))
        self._ticker_history.cache_clear()
        # What is cached by the prices' stamp is laid out by ticker.
        renew_stamp(self.connection, "prices")

    def add_earnings(self, reports: Sequence[EarningsReport], received: datetime) -> ReportChanges:
        history = self.ticker_history()
        reports = [report._replace(ticker=history.today(report.ticker, report.day)) for report in reports]
        changes = report_changes(self.reports(), reports, received.astimezone(EXCHANGE_ZONE).date())
        self.delete_earnings(changes.withdrawn)
        if new := changes.added + changes.replacing:
            bulk.upsert(self.connection, schema.earnings, [(str(day), *rest) for day, *rest in new])
            renew_stamp(self.connection, "earnings")
        return changes

    def delete_earnings(self, reports: Sequence[EarningsReport]) -> None:
        if reports:
            keys = [(report.day, report.ticker) for report in reports]
            bulk.delete_rows(self.connection, schema.earnings, ("day", "ticker"), keys)
            renew_stamp(self.connection, "earnings")


class Preview(Reader):
    """The store as it would be with more articles and quotes, for forecasts that must store and lock nothing.

    `added` is what `Writer.news.add` would give.
    """

    def __init__(
        self,
        db: Reader,
        articles: Sequence[Article],
        received: datetime | None = None,
        quotes: Sequence[Quote] = (),
    ) -> None:
        super().__init__(db.connection)
        news = ArticlePreview(db.connection, self._ticker_history, articles, received or datetime.now(UTC))
        self.news, self.added = news, news.added
        self.quote_records.preview(quotes)


def _read_ticker_history(connection: Connection, known_changes: int | None) -> TickerHistory:
    changes = schema.ticker_changes.c
    rows = connection.execute(select(*changes[TickerChange._fields]).order_by(changes.position)).all()
    return TickerHistory(list(map(TickerChange._make, rows[:known_changes])))


def _span(ends: Sequence[str | None]) -> Span:
    first, last = (date.fromisoformat(end) if end else None for end in ends)
    return first, last
