"""Writes stored data within one transaction, which has the database's write lock."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from newsfactor.market.adjustments import Series, Versions
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.earnings import Report, ReportChanges, report_changes
from newsfactor.market.quotes import Quote, QuoteChanges
from newsfactor.market.records import CorporateAction, Permno, Price, Stock
from newsfactor.market.renames import TickerChange
from newsfactor.news.article import Article
from newsfactor.store import bulk, schema
from newsfactor.store.price_records import Delivery, PriceWriter, Readjusted
from newsfactor.store.quote_records import quote_rows
from newsfactor.store.reader import Reader
from newsfactor.store.session_log import Columns, SessionLog, StoredRow, by_session

_articles, _sessions, _provisional = schema.articles.c, schema.sessions.c, schema.provisional_prices.c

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


class Writer(Reader):
    """`replaced_articles` counts the revisions that have taken a stored article's place in this transaction."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.replaced_articles = 0
        self._prices = PriceWriter(connection, self.bars, self.actions)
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

    def put_series(self, series: Sequence[Series], delivery: Delivery) -> Readjusted:
        self._renew_stamp("prices")
        return self._prices.put(series, delivery)

    def replace_provisional_prices(self, old: Sequence[Price], new: Sequence[Price]) -> None:
        if old:
            keys = [{"bar_day": bar.day, "bar_ticker": bar.ticker} for bar in old]
            self.connection.execute(_DROP_PROVISIONAL, keys)
        bulk.upsert(self.connection, schema.provisional_prices, [(str(day), *rest) for day, *rest in new])

    def delete_prices(self, tickers: Sequence[str], first: date, last: date) -> None:
        self._prices.delete(tickers, first, last)
        self._renew_stamp("prices")

    def take_back_prices(self, bars: Mapping[str, Sequence[Versions]]) -> None:
        self._prices.take_back(bars)
        self._renew_stamp("prices")

    def move_prices(self, old: str, new: str, last: date) -> None:
        self._prices.move(old, new, last)
        self._renew_stamp("earnings")
        self._renew_stamp("prices")

    def permnos(self) -> list[Permno]:
        return list(map(Permno._make, self.connection.execute(select(schema.permnos))))

    def replace_permnos(self, permnos: Sequence[Permno]) -> None:
        self.connection.execute(delete(schema.permnos))
        if permnos:
            self.connection.execute(insert(schema.permnos), [each._asdict() for each in permnos])

    def put_corporate_actions(
        self, actions: Iterable[CorporateAction], source: str | None = None, received: datetime | None = None
    ) -> None:
        """Each corrects any of the same ticker, day and kind."""
        if by_key := {action[:3]: action for action in actions}:
            self._prices.put_actions(by_key.values(), source, received)
            self._renew_stamp("prices")

    def withdraw_corporate_actions(self, actions: Collection[CorporateAction]) -> None:
        if actions:
            self._prices.withdraw_actions(actions)
            self._renew_stamp("prices")

    def add_quotes(self, quotes: Sequence[Quote]) -> None:
        self.put_quotes(self.quote_records.changes(quotes, self.ticker_history()))

    def put_quotes(self, changes: QuoteChanges) -> None:
        if new := changes.added + changes.replacing:
            self.quote_records.put(quote_rows(new, self.bars.newest_delivery()))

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
