"""Stored quotes. Spans are of sessions, and include both ends."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, delete, func, select, true, update

from newsfactor.market.quotes import Quote, QuoteChanges, quote_changes, quote_frame
from newsfactor.market.renames import TickerHistory
from newsfactor.store import bulk, schema

_quotes = schema.quotes.c


class QuoteCount(NamedTuple):
    """Of one ticker: how many quotes, and their first and last session."""

    quotes: int
    first: date
    last: date


class QuoteRecords:
    """`exists` is False on an older database that is read as it is."""

    def __init__(self, connection: Connection, exists: bool = True) -> None:
        self._connection, self._exists = connection, exists

    def frame(self, first: date, last: date) -> pd.DataFrame:
        query = select(*_quotes["time", "ticker", "price"]).where(_quotes.session.between(first, last))
        rows = bulk.fetch(self._connection, query) if self._exists else []
        if not rows:
            return quote_frame()
        times, tickers, prices = zip(*rows, strict=True)
        columns = {
            "time": pd.DatetimeIndex(np.array(times, "datetime64[us]"), tz="UTC"),
            "ticker": pd.array(tickers, "str"),
            "price": np.array(prices, float),
        }
        return pd.DataFrame(columns).sort_values(["time", "ticker"], ignore_index=True)

    def each(self) -> Iterator[Quote]:
        """By time, then ticker. It holds one session in memory at a time."""
        query = select(_quotes.session).distinct().order_by(_quotes.session)
        for session in self._connection.scalars(query).all() if self._exists else ():
            yield from sorted(self._of_sessions([session]))

    def counts(self, first: date = date.min, last: date = date.max) -> dict[str, QuoteCount]:
        """By ticker."""
        query = (
            select(_quotes.ticker, func.count(), func.min(_quotes.session), func.max(_quotes.session))
            .where(_quotes.session.between(first, last))
            .group_by(_quotes.ticker)
        )
        rows = self._connection.execute(query).all() if self._exists else []
        return {ticker: QuoteCount(*count) for ticker, *count in rows}

    def last_prices(self, ticker: str, first: date, last: date) -> dict[date, float]:
        """The price of each session's last quote."""
        query = select(_quotes.session, _quotes.price).where(_of(ticker, first, last)).order_by(_quotes.time)
        return {row.session: row.price for row in self._connection.execute(query)}

    def changes(self, quotes: Sequence[Quote], history: TickerHistory) -> QuoteChanges:
        """What storing them, under today's tickers, would change."""
        if history.changes:
            quotes = [quote._replace(ticker=history.today(quote.ticker, quote.session)) for quote in quotes]
        sessions = sorted({quote.session for quote in quotes}) if self._exists else []
        # Only a quote with no time is set against earlier ones.
        since = (
            min(quote.time for quote in quotes)
            if quotes and all(quote.is_timed for quote in quotes)
            else None
        )
        return quote_changes(self._of_sessions(sessions, since), quotes)

    def put(self, quotes: Sequence[Quote]) -> None:
        rows = [
            (quote.session.isoformat(), quote.ticker, schema.to_microseconds(quote.time), quote.price)
            for quote in quotes
        ]
        # In the order of the primary key, which makes the writes several times faster.
        bulk.upsert(self._connection, schema.quotes, sorted(rows))

    def rescale(self, ticker: str, first: date, last: date, factor: float) -> None:
        change = update(schema.quotes).where(_of(ticker, first, last))
        self._connection.execute(change.values(price=_quotes.price * factor))

    def delete(self, tickers: Sequence[str], first: date, last: date) -> None:
        in_span = delete(schema.quotes).where(_quotes.session.between(first, last))
        for statement in bulk.where_in(in_span, _quotes.ticker, tickers):
            self._connection.execute(statement)

    def _of_sessions(self, sessions: Sequence[date], since: datetime | None = None) -> Iterator[Quote]:
        rows = select(*_quotes["time", "ticker", "price"]).where(
            true() if since is None else _quotes.time >= schema.to_microseconds(since)
        )
        for query in bulk.where_in(rows, _quotes.session, sessions):
            for time, ticker, price in bulk.fetch(self._connection, query):
                yield Quote(schema.from_microseconds(time), ticker, price)


def _of(ticker: str, first: date, last: date) -> ColumnElement[bool]:
    return (_quotes.ticker == ticker) & _quotes.session.between(first, last)
