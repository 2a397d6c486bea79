"""Stored quotes, as they came or on the basis on which prices are read. Spans are of sessions, ends included."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, func, select, true

from newsfactor.market.adjustments import QuotedSession, is_large_adjustment, scales
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.quotes import Quote, QuoteChanges, quote_changes
from newsfactor.market.records import CorporateAction
from newsfactor.market.renames import TickerHistory
from newsfactor.store import bulk, schema
from newsfactor.store.price_records import ActionRecords, PriceRecords

_quotes = schema.quotes.c

_NOT_A_TIME = np.iinfo(np.int64).min


class QuoteCount(NamedTuple):
    """Of one ticker: how many quotes, and their first and last session."""

    quotes: int
    first: date
    last: date


class QuoteRecords:
    """`exists` is False on an older database that is read as it is."""

    def __init__(self, connection: Connection, exists: bool = True) -> None:
        self._connection, self._exists = connection, exists

    def frame(self, first: date, last: date, unstored: bulk.Rows = ()) -> pd.DataFrame:
        """The table's columns, by time and then ticker, as it would be with the `unstored` rows."""
        query = select(schema.quotes).where(_quotes.session.between(first, last))
        rows = bulk.fetch(self._connection, query) if self._exists else []
        if unstored:
            in_span = [row for row in unstored if str(first) <= row[0] <= str(last)]
            rows = list({row[1:3]: row for row in (*rows, *in_span)}.values())
        sessions, tickers, times, prices, deliveries, arrivals, closes = (
            [row[column] for row in rows] for column in range(len(_quotes))
        )
        columns = {
            "session": bulk.days(sessions),
            "ticker": pd.array(tickers, "str"),
            "time": pd.DatetimeIndex(np.array(times, np.int64).view("datetime64[us]"), tz="UTC"),
            "price": np.array(prices, float),
            "delivery": np.array(deliveries, int),
            "arrived": pd.DatetimeIndex(
                np.array([each or _NOT_A_TIME for each in arrivals], np.int64).view("datetime64[us]"),
                tz="UTC",
            ),
            "previous_close": np.array(closes, float),
        }
        return pd.DataFrame(columns).sort_values(["time", "ticker"], ignore_index=True)

    def counts(self, first: date = date.min, last: date = date.max) -> dict[str, QuoteCount]:
        """By ticker."""
        query = (
            select(_quotes.ticker, func.count(), func.min(_quotes.session), func.max(_quotes.session))
            .where(_quotes.session.between(first, last))
            .group_by(_quotes.ticker)
        )
        rows = self._connection.execute(query).all() if self._exists else []
        return {ticker: QuoteCount(*count) for ticker, *count in rows}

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

    def put(self, rows: bulk.Rows) -> None:
        # In the order of the primary key, which makes the writes several times faster.
        bulk.upsert(self._connection, schema.quotes, sorted(rows))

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


def quote_rows(quotes: Sequence[Quote], delivery: int) -> bulk.Rows:
    """`delivery` is the newest one of prices."""
    return [
        (
            quote.session.isoformat(),
            quote.ticker,
            schema.to_microseconds(quote.time),
            quote.price,
            delivery,
            quote.arrived and schema.to_microseconds(quote.arrived),
            quote.previous_close,
        )
        for quote in quotes
    ]


def adjusted_quotes(quotes: pd.DataFrame, bars: PriceRecords, actions: ActionRecords) -> pd.DataFrame:
    """From a frame of `QuoteRecords` to one as `StoredData.quotes` gives."""
    if not quotes.empty:
        day_before = trading_calendar().previous_day(quotes["session"].min().date())
        if bars.is_adjusted_since(day_before) or quotes["previous_close"].notna().any():
            quotes = quotes.assign(price=quotes["price"] * _factors(quotes, bars, actions))
    return quotes[["time", "ticker", "price", "arrived"]]


def _factors(quotes: pd.DataFrame, bars: PriceRecords, actions: ActionRecords) -> np.ndarray:
    """Most quotes simply take their previous close's factor. Only the rest need its bars."""
    calendar, tickers = trading_calendar(), quotes["ticker"]
    codes, starts = pd.factorize(quotes["session"], sort=True)
    sessions: list[date] = list(starts.date)
    days_before = [calendar.previous_day(session) for session in sessions]
    adjustments = bars.adjustments(None, sessions[0])
    replaced = bars.replaced_days(days_before[0], days_before[-1])
    previous = pd.Series(np.array(days_before, "datetime64[s]")[codes])
    factors = scales(tickers, previous, adjustments)
    own_scales = scales(tickers, quotes["session"], adjustments)
    due: defaultdict[tuple[date, str], list[CorporateAction]] = defaultdict(list)
    for action in actions.between(sessions[0], sessions[-1]):
        due[action.ex_date, action.ticker].append(action)
    cells = pd.MultiIndex.from_arrays([previous, tickers])
    eventful = (
        cells.isin(pd.MultiIndex.from_frame(replaced))
        | cells.isin([(pd.Timestamp(calendar.previous_day(day)), ticker) for day, ticker in due])
        | quotes["previous_close"].notna().to_numpy()
        | np.isin(factors, list(filter(is_large_adjustment, np.unique(factors))))
    )
    columns = quotes[["ticker", "price", "delivery", "previous_close"]].assign(
        is_live=quotes["arrived"].notna()
    )
    for code, rows in columns[eventful].groupby(codes[eventful]):
        session, day_before = sessions[code], days_before[code]
        histories = bars.histories(set(rows["ticker"]), day_before, session)
        for place, ticker, *quote in rows.itertuples():
            history = histories[ticker]
            previous_bars, its_actions = history.get(day_before, ()), due[session, ticker]
            morning = QuotedSession(
                previous_bars, factors[place], own_scales[place], its_actions, session in history
            )
            factors[place] = morning.factor(*quote)
    return factors
