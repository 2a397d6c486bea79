"""Stored quotes, as they came or on the basis on which prices are read. Spans are of sessions, ends included."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, func, select, true

from newsfactor.market.adjustments import QuotedSession, cumulative_factors, is_large_adjustment
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.quotes import Quote, QuoteChanges, quote_changes
from newsfactor.market.records import CorporateAction
from newsfactor.market.renames import TickerHistory
from newsfactor.store import bulk, schema
from newsfactor.store.price_records import ActionRecords, PriceRecords

_quotes = schema.quotes.c
# Of a row of that table.
_SESSION, _TICKER_AND_TIME = itemgetter(0), itemgetter(1, 2)


class QuoteCount(NamedTuple):
    """Of one ticker: how many quotes, and their first and last session."""

    quotes: int
    first: date
    last: date


class QuoteRecords:
    def __init__(
        self,
        connection: Connection,
        ticker_history: Callable[[], TickerHistory],
        bars: PriceRecords,
        actions: ActionRecords,
    ) -> None:
        self._connection, self._ticker_history = connection, ticker_history
        self._bars, self._actions = bars, actions
        self._previewed: bulk.Rows = ()

    def adjusted(self, first: date, last: date) -> pd.DataFrame:
        """As `StoredData.quotes` gives them."""
        quotes = self._as_they_came(first, last)
        if not quotes.empty:
            day_before = trading_calendar().previous_day(quotes["session"].min().date())
            if self._bars.is_adjusted_since(day_before) or quotes["previous_close"].notna().any():
                quotes = quotes.assign(price=quotes["price"] * self._cumulative_factors(quotes))
        return quotes[["time", "ticker", "price", "arrived"]]

    def each(self) -> Iterator[Quote]:
        """Adjusted, by time and then ticker."""
        for first, last in bulk.span_in_parts(self._connection, _quotes.session):
            rows = self.adjusted(first, last)
            times = rows["time"].dt.to_pydatetime()
            yield from map(Quote, times, rows["ticker"].tolist(), rows["price"].tolist())

    def counts(self, first: date = date.min, last: date = date.max) -> dict[str, QuoteCount]:
        """By ticker."""
        query = (
            select(_quotes.ticker, func.count(), func.min(_quotes.session), func.max(_quotes.session))
            .where(_quotes.session.between(first, last))
            .group_by(_quotes.ticker)
        )
        rows = self._connection.execute(query)
        return {ticker: QuoteCount(*count) for ticker, *count in rows}

    def changes(self, quotes: Sequence[Quote]) -> QuoteChanges:
        """What storing them, under today's tickers, would change."""
        history = self._ticker_history()
        if history.changes:
            quotes = [quote._replace(ticker=history.today(quote.ticker, quote.session)) for quote in quotes]
        sessions = sorted({quote.session for quote in quotes})
        # Only a quote with no time is set against earlier ones.
        are_all_timed = all(quote.is_timed for quote in quotes)
        since = min((quote.time for quote in quotes), default=None) if are_all_timed else None
        return quote_changes(self._of_sessions(sessions, since), quotes)

    def add(self, quotes: Sequence[Quote]) -> None:
        self.put(self.changes(quotes))

    def preview(self, quotes: Sequence[Quote]) -> None:
        """From now on `adjusted` gives what it would after `add`. Nothing is stored."""
        self._previewed = self._rows(self.changes(quotes))

    def put(self, changes: QuoteChanges) -> None:
        # In the order of the primary key, which makes the writes several times faster.
        bulk.upsert(self._connection, schema.quotes, sorted(self._rows(changes)))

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

    def _rows(self, changes: QuoteChanges) -> bulk.Rows:
        quotes = changes.added + changes.replacing
        delivery = self._bars.newest_delivery() if quotes else None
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

    def _as_they_came(self, first: date, last: date) -> pd.DataFrame:
        """The table's columns, by time and then ticker."""
        rows = bulk.fetch(self._connection, select(schema.quotes).where(_quotes.session.between(first, last)))
        if self._previewed:
            in_span = [row for row in self._previewed if str(first) <= _SESSION(row) <= str(last)]
            rows = list({_TICKER_AND_TIME(row): row for row in (*rows, *in_span)}.values())
        sessions, tickers, times, prices, deliveries, arrivals, closes = bulk.transposed(rows, len(_quotes))
        columns = {
            "session": bulk.days(sessions),
            "ticker": pd.array(tickers, "str"),
            "time": pd.DatetimeIndex(np.array(times, np.int64).view("datetime64[us]"), tz="UTC"),
            "price": np.array(prices, float),
            "delivery": np.array(deliveries, int),
            "arrived": bulk.times(arrivals),
            "previous_close": np.array(closes, float),
        }
        return pd.DataFrame(columns).sort_values(["time", "ticker"], ignore_index=True)

    def _cumulative_factors(self, quotes: pd.DataFrame) -> np.ndarray:
        """Most quotes simply take their previous close's factor. Only the rest need its bars."""
        calendar, tickers = trading_calendar(), quotes["ticker"]
        session_numbers, distinct = pd.factorize(quotes["session"], sort=True)
        sessions: list[date] = list(distinct.date)
        days_before = [calendar.previous_day(session) for session in sessions]
        previous_days = pd.Series(np.array(days_before, "datetime64[s]")[session_numbers])
        adjustments = self._bars.adjustments(None, sessions[0])
        factors = cumulative_factors(tickers, previous_days, adjustments)
        own_factors = cumulative_factors(tickers, quotes["session"], adjustments)
        actions: defaultdict[tuple[date, str], list[CorporateAction]] = defaultdict(list)
        for action in self._actions.between(sessions[0], sessions[-1]):
            actions[action.ex_date, action.ticker].append(action)

        previous_bars = pd.MultiIndex.from_arrays([previous_days, tickers])
        replaced_bars = pd.MultiIndex.from_frame(self._bars.replaced_days(days_before[0], days_before[-1]))
        bars_before_actions = [(pd.Timestamp(calendar.previous_day(day)), ticker) for day, ticker in actions]
        large_factors = [factor for factor in np.unique(factors) if is_large_adjustment(factor)]
        needs_bars = (
            previous_bars.isin(replaced_bars)
            | previous_bars.isin(bars_before_actions)
            | quotes["previous_close"].notna().to_numpy()
            | np.isin(factors, large_factors)
        )
        details = quotes[["ticker", "price", "delivery", "previous_close"]].assign(
            is_live=quotes["arrived"].notna()
        )
        for number, rows in details[needs_bars].groupby(session_numbers[needs_bars]):
            session, day_before = sessions[number], days_before[number]
            histories = self._bars.histories(set(rows["ticker"]), day_before, session)
            for place, ticker, price, delivery, previous_close, is_live in rows.itertuples():
                morning = QuotedSession(
                    previous=histories[ticker].get(day_before, ()),
                    previous_factor=factors[place],
                    own_factor=own_factors[place],
                    actions=actions[session, ticker],
                    has_bar=session in histories[ticker],
                )
                factors[place] = morning.quote_factor(price, delivery, previous_close, is_live)
        return factors
