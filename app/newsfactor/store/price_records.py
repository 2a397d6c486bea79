"""Stored bars and corporate actions, and the adjustment factors that follow from them. Spans include both ends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from functools import cache
from math import isnan, nan
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Table,
    bindparam,
    func,
    or_,
    select,
)

from newsfactor.market.adjustments import (
    NEARBY,
    StoredBar,
    cumulative_factors,
)
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import (
    RETIREMENTS,
    CorporateAction,
    Permno,
    Price,
    PriceSeries,
    series_by_ticker,
)
from newsfactor.store import bulk, schema

_actions = schema.corporate_actions.c
_prices, _deliveries, _adjustments = schema.prices.c, schema.deliveries.c, schema.adjustments.c

_ALL_ACTIONS = select(*_actions[CorporateAction._fields])
_ADJUSTED_SINCE = select(
    select(_adjustments.day).where(_adjustments.day > bindparam("day")).exists(),
    select(schema.replaced_prices).where(schema.replaced_prices.c.day >= bindparam("day")).exists(),
)
# Of a row of `prices` or `replaced_prices`.
_DELIVERY, _DAY_AND_DELIVERY = itemgetter(-1), itemgetter(0, -1)

# By ticker and then by ascending day, each day's bars, oldest first.
Histories = defaultdict[str, dict[date, list[StoredBar]]]


class Delivery(NamedTuple):
    """Bars that came together, each ticker's on one basis. `source` is empty for an import or a post."""

    received: date
    source: str
    as_traded: bool
    first: date
    last: date


class PriceRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def adjusted(self, tickers: Iterable[str] | None, first: date, last: date) -> pd.DataFrame:
        """The columns `day`, `ticker`, `open` and `close`, in no set order. None asks for every ticker.

        Prices are on the basis of each ticker's newest bar.
        """
        tickers = None if tickers is None else sorted(set(tickers))
        rows = self.as_they_came(tickers, first, last)
        factors = cumulative_factors(rows["ticker"], rows["day"], self.adjustments(tickers, first))
        return rows.assign(open=rows["open"] * factors, close=rows["close"] * factors)

    def series(
        self, tickers: Sequence[str], first: date = date.min, last: date = date.max
    ) -> dict[str, PriceSeries]:
        """Adjusted. An empty one for a ticker that has no prices."""
        return series_by_ticker(self.adjusted(tickers, first, last), tickers)

    def each(self) -> Iterator[Price]:
        """Adjusted, by day and then ticker."""
        for first, last in bulk.span_in_parts(self._connection, _prices.day):
            rows = self.adjusted(None, first, last).sort_values(["day", "ticker"])
            opens = [None if isnan(price) else price for price in rows["open"].tolist()]
            yield from map(Price, rows["day"].dt.date, rows["ticker"].tolist(), opens, rows["close"].tolist())

    def provisional(self) -> list[Price]:
        """The bars that came before their day had closed, and have not come again. No other method gives them."""
        return sorted(map(Price._make, self._connection.execute(select(schema.provisional_prices))))

    def permnos(self) -> list[Permno]:
        return list(map(Permno._make, self._connection.execute(select(schema.permnos))))

    def as_they_came(
        self, tickers: Sequence[str] | None, first: date, last: date, *, as_traded: bool | None = None
    ) -> pd.DataFrame:
        """Laid out as by `adjusted`. `as_traded` asks only for the bars that are so, or only for the others."""
        query = select(*_prices["day", "ticker", "open", "close"]).where(_prices.day.between(first, last))
        if as_traded is not None:
            is_traded = _prices.delivery.in_(select(_deliveries.id).where(_deliveries.as_traded))
            query = query.where(is_traded if as_traded else ~is_traded)
        return self._frame(query, schema.prices, tickers)

    def adjustments(self, tickers: Sequence[str] | None, first: date) -> pd.DataFrame:
        """The columns `day`, `ticker` and `factor`, from `first` on."""
        query = select(*_adjustments["day", "ticker", "factor"]).where(_adjustments.day >= first)
        return self._frame(query, schema.adjustments, tickers)

    def histories(self, tickers: Collection[str], first: date, last: date) -> Histories:
        """Every bar that has come for these days, whether it counts or has been replaced."""
        stated_bases = {
            (ticker, day, delivery): (raw_scale, split_basis)
            for query in self._of(schema.stated_bases, tickers, first, last)
            for ticker, day, delivery, raw_scale, split_basis in self._connection.execute(query)
        }
        rows = [
            row
            for table in (schema.replaced_prices, schema.prices)
            for query in self._of(table, tickers, first, last)
            for row in bulk.fetch(self._connection, query)
        ]
        deliveries, as_date = self.deliveries(set(map(_DELIVERY, rows))), cache(_as_date)
        found: Histories = defaultdict(dict)
        for stored_day, ticker, opening, close, number in sorted(rows, key=_DAY_AND_DELIVERY):
            # Delivery 0 has no row.
            day, delivery = as_date(stored_day), deliveries.get(number)
            as_traded, received = (delivery.as_traded, delivery.received) if delivery else (False, None)
            stated = stated_bases.get((ticker, day, number), ())
            bar = StoredBar(day, opening or nan, close, number, as_traded, received, *stated)
            found[ticker].setdefault(day, []).append(bar)
        return found

    def deliveries(self, ids: Collection[int]) -> dict[int, Delivery]:
        query = select(_deliveries.id, *_deliveries[Delivery._fields])
        queries = bulk.where_in(query, _deliveries.id, sorted(ids))
        return {id: Delivery(*row) for each in queries for id, *row in self._connection.execute(each)}

    def newest_delivery(self) -> int:
        return self._connection.scalar(select(func.max(_deliveries.id))) or 0

    def replaced_days(self, first: date, last: date) -> pd.DataFrame:
        """The `day` and `ticker` of each bar that took another's place."""
        replaced = schema.replaced_prices.c
        query = select(replaced.day, replaced.ticker).where(replaced.day.between(first, last)).distinct()
        return self._frame(query, schema.replaced_prices, None)

    def last_days(self, tickers: Iterable[str], before: date = date.max) -> dict[str, date]:
        """Of each ticker that has a bar before that day."""
        query = select(func.max(_prices.day)).where(
            _prices.ticker == bindparam("ticker"), _prices.day < before
        )
        days = {ticker: self._connection.scalar(query, {"ticker": ticker}) for ticker in tickers}
        return {ticker: day for ticker, day in days.items() if day}

    def surroundings(
        self, tickers: Collection[str], first: date, last: date, bars: int
    ) -> dict[tuple[date, date], list[str]]:
        """The tickers, by a wider span that has that many of their bars on each side, or else all that there are."""
        # Clipped, since dates beyond these cannot be written.
        nearby_start = max(first, date.min + NEARBY) - NEARBY
        nearby_end = min(last, date.max - NEARBY) + NEARBY

        def with_enough(*within: ColumnElement[bool]) -> set[str]:
            query = (
                select(_prices.ticker).where(*within).group_by(_prices.ticker).having(func.count() >= bars)
            )
            queries = bulk.where_in(query, _prices.ticker, sorted(tickers))
            return {ticker for each in queries for ticker in self._connection.scalars(each)}

        enough_before = with_enough(_prices.day >= nearby_start, _prices.day < first)
        enough_after = with_enough(_prices.day > last, _prices.day <= nearby_end)
        groups = defaultdict(list)
        for ticker in sorted(tickers):
            start = nearby_start if ticker in enough_before else date.min
            end = nearby_end if ticker in enough_after else date.max
            groups[start, end].append(ticker)
        return groups

    def is_adjusted_since(self, day: date) -> bool:
        """False if every bar from that day on is read just as it first came."""
        return any(self._connection.execute(_ADJUSTED_SINCE, {"day": day}).one())

    def _of(self, table: Table, tickers: Collection[str], first: date, last: date) -> list[Select[Any]]:
        query = select(table).where(table.c.day.between(first, last))
        return bulk.where_in(query, table.c.ticker, sorted(tickers))

    def _frame(self, query: Select[Any], table: Table, tickers: Sequence[str] | None) -> pd.DataFrame:
        """The query's columns are `day`, `ticker` and then numbers. None asks for every ticker."""
        names = list(query.selected_columns.keys())

        def frame(rows: bulk.Rows) -> pd.DataFrame:
            days, tickers, *numbers = bulk.transposed(rows, len(names))
            columns = [
                bulk.days(days),
                pd.array(tickers, "str"),
                *(np.array(each, float) for each in numbers),
            ]
            return pd.DataFrame(dict(zip(names, columns, strict=True)))

        queries = [query] if tickers is None else bulk.where_in(query, table.c.ticker, tickers)
        parts = [frame(rows) for each in queries for rows in bulk.batches(self._connection, each)]
        return parts[0] if len(parts) == 1 else pd.concat(parts or [frame([])], ignore_index=True)


class ActionRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def between(self, first: date, last: date) -> list[CorporateAction]:
        return self._where(_actions.ex_date.between(first, last))

    def as_on_their_mornings(self, first: date, last: date) -> list[CorporateAction]:
        """As `between`, but a spin-off whose worth had come before its open is a payout like any dividend.

        The worth of any other may have been learnt from that day's prices, so a backtest must not use it.
        """
        return [
            action._replace(kind="dividend") if self._was_valued_ahead(action) else action
            for action in self.between(first, last)
        ]

    def retirements(self) -> list[CorporateAction]:
        return self._where(_actions.kind.in_(RETIREMENTS))

    def of(self, tickers: Collection[str], first: date, source: str | None = None) -> list[CorporateAction]:
        """From `first` on. With a `source`, those that it told of, or whose source is unknown, as in schema 0002."""
        query = _ALL_ACTIONS.where(_actions.ex_date >= first)
        if source is not None:
            query = query.where(or_(_actions.source == source, _actions.source.is_(None)))
        queries = bulk.where_in(query, _actions.ticker, sorted(tickers))
        return sorted(
            CorporateAction._make(row) for each in queries for row in self._connection.execute(each)
        )

    def _was_valued_ahead(self, action: CorporateAction) -> bool:
        ticker, day, kind, value = action
        if kind != "spin_off" or not value or not trading_calendar().is_trading_day(day):
            return False
        query = select(_actions.received).filter_by(ticker=ticker, ex_date=day, kind=kind)
        received = self._connection.scalar(query)
        return received is not None and received < trading_calendar().open(day)

    def _where(self, condition: ColumnElement[bool]) -> list[CorporateAction]:
        rows = self._connection.execute(_ALL_ACTIONS.where(condition))
        return sorted(map(CorporateAction._make, rows))


def _as_date(day: date | str) -> date:
    return date.fromisoformat(day) if isinstance(day, str) else day
