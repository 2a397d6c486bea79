"""Writes stocks, prices and articles within one transaction, which has the database's write lock."""

import json
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, bindparam, update

from newsfactor.market.records import Price, Stock
from newsfactor.news.article import Article
from newsfactor.store import bulk, schema
from newsfactor.store.copies import SessionKeys, by_session
from newsfactor.store.reader import Reader

_articles, _prices = schema.articles.c, schema.prices.c

_HIDE = (
    update(schema.articles)
    .where(_articles.session == bindparam("day"), _articles.position == bindparam("place"))
    .values(hidden_by=bindparam("by"))
)


class Writer(Reader):
    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # A file in no order of time comes back to each session with every batch.
        self._keys: dict[date, SessionKeys] = {}

    def add_articles(self, articles: Sequence[Article]) -> int:
        """The number that are not copies of stored articles, or of each other."""
        rows: list[tuple[Any, ...]] = []
        summaries, added = [], 0
        hidden: list[dict[str, Any]] = []
        for session, arrivals in sorted(by_session(articles).items()):
            if session not in self._keys:
                self._keys[session] = self._session_keys(session)
            change = self._keys[session].merge(arrivals)
            if change.rows:
                day = session.isoformat()
                rows += [(day, *row) for row in change.rows]
                hidden += [{"day": session, "place": place, "by": by} for place, by in change.hidden.items()]
                summaries.append((day, *self._keys[session].summary().values()))
                added += change.added
        bulk.insert(self.connection, schema.articles, rows)
        bulk.upsert(self.connection, schema.sessions, summaries)
        if hidden:
            self.connection.execute(_HIDE, hidden)
        return added

    def put_stocks(self, stocks: Sequence[Stock]) -> None:
        rows = {each.ticker: (*each[:3], json.dumps(each.aliases)) for each in stocks}
        bulk.upsert(self.connection, schema.stocks, list(rows.values()))

    def put_prices(self, prices: Sequence[Price]) -> None:
        as_text = cache(date.isoformat)
        rows = {(day, ticker): (as_text(day), ticker, open_, close) for day, ticker, open_, close in prices}
        bulk.upsert(self.connection, schema.prices, list(rows.values()))
        self._restamp_prices()

    def rescale_prices(self, ticker: str, first: date, last: date, factor: float) -> None:
        self.connection.execute(
            update(schema.prices)
            .where(_prices.ticker == ticker, _prices.day.between(first, last))
            .values(open=_prices.open * factor, close=_prices.close * factor)
        )
        self._restamp_prices()

    def _restamp_prices(self) -> None:
        bulk.upsert(self.connection, schema.stamps, [("prices", uuid4().hex)])
