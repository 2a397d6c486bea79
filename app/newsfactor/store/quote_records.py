"""Stored quotes. Spans are of sessions, and include both ends."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from newsfactor.market.quotes import Quote, QuoteChanges, quote_changes, quote_frame
from newsfactor.market.renames import TickerHistory
from newsfactor.store import bulk, schema

_quotes = schema.quotes.c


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

    def changes(self, quotes: Sequence[Quote], history: TickerHistory) -> QuoteChanges:
        """What storing them, under today's tickers, would change."""
        if history.changes:
            quotes = [quote._replace(ticker=history.today(quote.ticker, quote.session)) for quote in quotes]
        sessions = sorted({quote.session for quote in quotes}) if self._exists else []
        stored = (
            Quote(schema.from_microseconds(time), ticker, price)
            for query in bulk.where_in(select(*_quotes["time", "ticker", "price"]), _quotes.session, sessions)
            for time, ticker, price in bulk.fetch(self._connection, query)
        )
        return quote_changes(stored, quotes)

    def put(self, quotes: Sequence[Quote]) -> None:
        rows = [
            (quote.session.isoformat(), quote.ticker, schema.to_microseconds(quote.time), quote.price)
            for quote in quotes
        ]
        # In the order of the primary key, which makes the writes several times faster.
        bulk.upsert(self._connection, schema.quotes, sorted(rows))
