"""The store as it would be with more articles and quotes, for forecasts that must store nothing and lock nothing."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

import pandas as pd
from sqlalchemy import Connection

from newsfactor.market.quotes import Quote
from newsfactor.news.article import Article
from newsfactor.store.article_records import ROW_FIELDS, ArticleRecords, Row
from newsfactor.store.quote_records import adjusted_quotes, quote_rows
from newsfactor.store.reader import Reader
from newsfactor.store.session_log import Change, SessionSummary, by_session


class Preview(Reader):
    """`added` is what `Writer.add_articles` would give."""

    def __init__(
        self,
        db: Reader,
        articles: Sequence[Article],
        received: datetime | None = None,
        quotes: Sequence[Quote] = (),
    ) -> None:
        super().__init__(db.connection, db.revision)
        self.news = news = _WithArrivals(db.connection, db.upgraded, articles, received or datetime.now(UTC))
        self.added = sum(change.added + change.replaced for change in news.changes.values())
        changes = self.quote_records.changes(quotes, db.ticker_history())
        self._new_quotes = quote_rows(changes.added + changes.replacing, self.bars.newest_delivery())

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        return adjusted_quotes(
            self.quote_records.frame(first, last, self._new_quotes), self.bars, self.actions
        )


class _WithArrivals(ArticleRecords):
    def __init__(
        self, connection: Connection, upgraded: bool, articles: Sequence[Article], received: datetime
    ) -> None:
        super().__init__(connection, upgraded)
        self.changes: dict[date, Change] = {}
        self._summaries: dict[date, SessionSummary] = {}
        for session, arrivals in by_session(articles).items():
            log = self.log(session)
            self.changes[session] = log.merge(arrivals, [received] * len(arrivals), self.stored_rows)
            self._summaries[session] = log.summary

    def summaries(self, first: date, last: date) -> dict[date, SessionSummary]:
        changed = {day: each for day, each in self._summaries.items() if first <= day <= last}
        return dict(sorted((super().summaries(first, last) | changed).items()))

    def _rows(self, session: date, count: int) -> Sequence[Row]:
        change = self.changes.get(session, Change())
        hidden, position = set(change.hidden), ROW_FIELDS.index("position")
        stored = [row for row in super()._rows(session, count) if row[position] not in hidden]
        new = zip(*(change.columns[name] for name in ROW_FIELDS), strict=True)
        return stored + [row for row, by in zip(new, change.columns["hidden_by"], strict=True) if by is None]
