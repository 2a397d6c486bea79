"""Writes stored data within one transaction, which has the database's write lock."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from functools import cache
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, Table, bindparam, delete, insert, select, update

from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.earnings import Report, ReportChanges, report_changes
from newsfactor.market.quotes import Quote, QuoteChanges
from newsfactor.market.records import CorporateAction, Permno, Price, Stock
from newsfactor.market.renames import TickerChange
from newsfactor.market.trust import first_open_day
from newsfactor.news.article import Article
from newsfactor.store import bulk, schema
from newsfactor.store.reader import Reader
from newsfactor.store.session_log import Columns, SessionLog, StoredRow, by_session

_articles, _prices, _sessions = schema.articles.c, schema.prices.c, schema.sessions.c
_provisional, _rescalings = schema.provisional_prices.c, schema.rescalings.c

_HIDE = (
    update(schema.articles)
    .where(_articles.session == bindparam("day"), _articles.position == bindparam("place"))
    .values(hidden_by=bindparam("by"))
)
_DROP_PROVISIONAL = delete(schema.provisional_prices).where(
    _provisional.day == bindparam("bar_day"), _provisional.ticker == bindparam("bar_ticker")
)
_DROP_REPORT = delete(schema.earnings).where(
    schema.earnings.c.day == bindparam("report_day"), schema.earnings.c.ticker == bindparam("report_ticker")
)
# The tables of a ticker's market data, each with the column that dates a row.
_MARKET_DATA = {
    schema.prices: "day",
    schema.provisional_prices: "day",
    schema.corporate_actions: "ex_date",
    schema.rescalings: "day",
    schema.permnos: "day",
}


class Writer(Reader):
    """`replaced_articles` counts the revisions that have taken a stored article's place in this transaction."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.replaced_articles = 0
        # Kept between batches, since an unsorted file returns to each session many times.
        self._logs: dict[date, SessionLog] = {}

    def add_articles(self, articles: Sequence[Article], received: datetime | None = None) -> int:
        """The number that are not copies of stored articles, or of each other. Revisions are among them."""
        received = received or datetime.now(UTC)
        groups = by_session(articles)
        return self._merge({session: (group, [received] * len(group)) for session, group in groups.items()})

    def keep_only(self, session: date, rows: Sequence[StoredRow]) -> None:
        """Leaves the session as if nothing but these of its rows had ever arrived."""
        its_rows, its_summary = _articles.session == session, _sessions.session == session
        if self.forecasts.day_count(session, trading_calendar().next_day(session)):
            # Stored forecasts go on explaining themselves from these rows.
            mark = self.connection.execute(select(_sessions.row_count).where(its_summary)).scalar_one()
            change = update(schema.articles).where(its_rows)
            self.connection.execute(change.where(_articles.hidden_by.is_(None)).values(hidden_by=mark))
            self.connection.execute(change.values(removed=True))
            bulk.upsert(self.connection, schema.sessions, [(session.isoformat(), mark + 1, 0, 0)])
        else:
            self.connection.execute(delete(schema.articles).where(its_rows))
            self.connection.execute(delete(schema.sessions).where(its_summary))
        self._logs.pop(session, None)
        if rows:
            self._merge({session: ([row.article for row in rows], [row.received for row in rows])})

    def put_stocks(self, stocks: Sequence[Stock]) -> None:
        rows = {
            each.ticker: (*each[:3], json.dumps(each.aliases), json.dumps(each.spans, default=str))
            for each in stocks
        }
        bulk.upsert(self.connection, schema.stocks, list(rows.values()))

    def delete_stocks(self, tickers: Sequence[str]) -> None:
        for statement in bulk.where_in(delete(schema.stocks), schema.stocks.c.ticker, tickers):
            self.connection.execute(statement)

    def put_prices(self, prices: Sequence[Price], received: datetime | None = None) -> int:
        """The number that are provisional, because their day had not closed when they were received."""
        as_text = cache(date.isoformat)
        rows = {(day, ticker): (as_text(day), ticker, open_, close) for day, ticker, open_, close in prices}
        open_day = first_open_day(received or datetime.now(UTC))
        provisional = [rows.pop(key) for key in [key for key in rows if key[0] >= open_day]]
        if finalised := [bar for bar in self.provisional_prices() if (bar.day, bar.ticker) in rows]:
            keys = [{"bar_day": bar.day, "bar_ticker": bar.ticker} for bar in finalised]
            self.connection.execute(_DROP_PROVISIONAL, keys)
        bulk.upsert(self.connection, schema.provisional_prices, provisional)
        if rows:
            bulk.upsert(self.connection, schema.prices, list(rows.values()))
            self._renew_stamp("prices")
        return len(provisional)

    def rescale_prices(self, ticker: str, first: date, last: date, factor: float) -> None:
        """With the quotes of those sessions."""
        self.quote_records.rescale(ticker, first, last, factor)
        self.connection.execute(
            update(schema.prices)
            .where(_prices.ticker == ticker, _prices.day.between(first, last))
            .values(open=_prices.open * factor, close=_prices.close * factor)
        )
        self._renew_stamp("prices")

    def record_rescaling(self, ticker: str, day: date, factor: float) -> None:
        """Notes that the prices before `day` were multiplied to meet those from that day on."""
        so_far = self.rescalings([ticker], day, day).get(ticker, 1.0)
        bulk.upsert(self.connection, schema.rescalings, [(ticker, day.isoformat(), so_far * factor)])

    def rescalings(self, tickers: Sequence[str], first: date, last: date) -> dict[str, float]:
        """By how much the prices of this span have rescaled those before it, for each ticker where they have."""
        in_span = select(_rescalings.ticker, _rescalings.factor).where(_rescalings.day.between(first, last))
        factors: dict[str, float] = {}
        for query in bulk.where_in(in_span, _rescalings.ticker, tickers):
            for ticker, factor in self.connection.execute(query):
                factors[ticker] = factors.get(ticker, 1.0) * factor
        return factors

    def every_rescaling(self) -> list[tuple[str, date, float]]:
        """The ticker, day and factor of each, the latest first."""
        query = select(schema.rescalings).order_by(_rescalings.day.desc())
        return [(ticker, day, factor) for ticker, day, factor in self.connection.execute(query)]

    def delete_prices(self, tickers: Sequence[str], first: date, last: date) -> None:
        """With their provisional bars, corporate actions, rescalings and PERMNOs."""
        for table, dated_by in _MARKET_DATA.items():
            in_span = delete(table).where(table.c[dated_by].between(first, last))
            for statement in bulk.where_in(in_span, table.c.ticker, tickers):
                self.connection.execute(statement)
        self._renew_stamp("prices")

    def move_prices(self, old: str, new: str, last: date) -> None:
        """Up to `last`, with all its market data, quotes and earnings dates. Where both have a row, `new`'s stays."""
        for table, dated_by in (_MARKET_DATA | {schema.quotes: "session", schema.earnings: "day"}).items():
            moving = (table.c.ticker == old) & (table.c[dated_by] <= last)
            self.connection.execute(delete(table).where(moving, _has_same_row(table, new)))
            self.connection.execute(update(table).where(moving).values(ticker=new))
        self._renew_stamp("earnings")
        self._renew_stamp("prices")

    def permnos(self) -> list[Permno]:
        return list(map(Permno._make, self.connection.execute(select(schema.permnos))))

    def replace_permnos(self, permnos: Sequence[Permno]) -> None:
        self.connection.execute(delete(schema.permnos))
        if permnos:
            self.connection.execute(insert(schema.permnos), [each._asdict() for each in permnos])

    def put_corporate_actions(self, actions: Sequence[CorporateAction]) -> None:
        """Only records them. Whoever stores prices adjusts those."""
        history = self.ticker_history()
        values = {
            (history.today(ticker, ex_date), ex_date.isoformat(), kind): value
            for ticker, ex_date, kind, value in actions
        }
        bulk.upsert(
            self.connection, schema.corporate_actions, [(*key, value) for key, value in values.items()]
        )

    def add_quotes(self, quotes: Sequence[Quote]) -> QuoteChanges:
        changes = self.quote_records.changes(quotes, self.ticker_history())
        self.quote_records.put(changes.added + changes.replacing)
        return changes

    def add_earnings(self, reports: Sequence[Report], received: datetime) -> ReportChanges:
        history = self.ticker_history()
        reports = [report._replace(ticker=history.today(report.ticker, report.day)) for report in reports]
        changes = report_changes(self.reports(), reports, received.astimezone(EXCHANGE_ZONE).date())
        self.delete_earnings(changes.withdrawn)
        if rows := [
            (day.isoformat(), ticker, when) for day, ticker, when in changes.added + changes.replacing
        ]:
            bulk.upsert(self.connection, schema.earnings, rows)
            self._renew_stamp("earnings")
        return changes

    def delete_earnings(self, reports: Sequence[Report]) -> None:
        if reports:
            keys = [{"report_day": report.day, "report_ticker": report.ticker} for report in reports]
            self.connection.execute(_DROP_REPORT, keys)
            self._renew_stamp("earnings")

    def add_ticker_change(self, change: TickerChange) -> None:
        position = len(self.ticker_history().changes)
        self.connection.execute(insert(schema.ticker_changes).values(position=position, **change._asdict()))
        self._ticker_history = None
        # What is cached by the prices' stamp is laid out by ticker.
        self._renew_stamp("prices")

    def _merge(self, arrivals: Mapping[date, tuple[Sequence[Article], Sequence[datetime | None]]]) -> int:
        columns: Columns = defaultdict(list)
        summaries, new = [], 0
        hidden: list[dict[str, Any]] = []
        for session in sorted(arrivals):
            if session not in self._logs:
                self._logs[session] = self.news.log(session)
            log = self._logs[session]
            change = log.merge(*arrivals[session], self.news.stored_rows)
            if change.columns or change.hidden:
                for name, values in change.columns.items():
                    columns[name] += values
                hidden += [
                    {"day": session, "place": place, "by": change.hidden_by} for place in change.hidden
                ]
                summaries.append((session.isoformat(), *log.summary))
                new += change.added + change.replaced
                self.replaced_articles += change.replaced
        bulk.insert_columns(self.connection, schema.articles, columns)
        bulk.upsert(self.connection, schema.sessions, summaries)
        if hidden:
            self.connection.execute(_HIDE, hidden)
        return new

    def _renew_stamp(self, name: str) -> None:
        bulk.upsert(self.connection, schema.stamps, [(name, uuid4().hex)])


def _has_same_row(table: Table, ticker: str) -> Any:
    """Whether `ticker` has a row whose primary key is the same apart from the ticker."""
    other = table.alias()
    same = [other.c[column.name] == column for column in table.primary_key if column.name != "ticker"]
    return select(other.c.ticker).where(other.c.ticker == ticker, *same).exists()
