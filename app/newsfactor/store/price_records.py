"""Reads bars, as they came or adjusted. Spans include both ends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from functools import cache
from math import nan
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Select, Table, bindparam, func, select

from newsfactor.market.adjustments import NEARBY, StoredBar, scales
from newsfactor.store import bulk, schema

_prices, _deliveries, _adjustments = schema.prices.c, schema.deliveries.c, schema.adjustments.c
_ADJUSTED_SINCE = select(
    select(_adjustments.day).where(_adjustments.day > bindparam("day")).exists(),
    select(schema.replaced_prices).where(schema.replaced_prices.c.day >= bindparam("day")).exists(),
)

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
    """`has_bases` is False on an older database that is read as it is, whose prices were stored adjusted."""

    def __init__(self, connection: Connection, has_bases: bool) -> None:
        self._connection, self._has_bases = connection, has_bases

    def adjusted(self, tickers: Iterable[str] | None, first: date, last: date) -> pd.DataFrame:
        """The columns `day`, `ticker`, `open` and `close`, on the basis of each ticker's newest bar."""
        tickers = None if tickers is None else sorted(set(tickers))
        rows = self.as_they_came(tickers, first, last)
        scale = scales(rows["ticker"], rows["day"], self.adjustments(tickers, first))
        return rows.assign(open=rows["open"] * scale, close=rows["close"] * scale)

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
        return self._frame(query, schema.adjustments, tickers if self._has_bases else [])

    def histories(self, tickers: Collection[str], first: date, last: date) -> Histories:
        found: Histories = defaultdict(dict)
        stated = {
            (ticker, day, delivery): basis
            for query in self._of(schema.stated_bases, tickers, first, last)
            for ticker, day, delivery, *basis in self._connection.execute(query)
        }
        rows = [
            row
            for table in (schema.replaced_prices, schema.prices)
            for query in self._of(table, tickers, first, last)
            for row in bulk.fetch(self._connection, query)
        ]
        deliveries, as_date = self.deliveries({row[-1] for row in rows}), cache(_as_date)
        for stored_day, ticker, opening, close, number in sorted(rows, key=itemgetter(0, -1)):
            day, delivery = as_date(stored_day), deliveries.get(number)
            basis = (delivery.as_traded, delivery.received) if delivery else (False, None)
            bar = StoredBar(
                day, opening or nan, close, number, *basis, *stated.get((ticker, day, number), ())
            )
            found[ticker].setdefault(day, []).append(bar)
        return found

    def deliveries(self, ids: Collection[int]) -> dict[int, Delivery]:
        query = select(_deliveries.id, *_deliveries[Delivery._fields])
        queries = bulk.where_in(query, _deliveries.id, sorted(ids))
        return {id: Delivery(*row) for each in queries for id, *row in self._connection.execute(each)}

    def newest_delivery(self) -> int:
        newest = self._connection.scalar(select(func.max(_deliveries.id))) if self._has_bases else None
        return newest or 0

    def replaced_days(self, first: date, last: date) -> pd.DataFrame:
        """The `day` and `ticker` of each bar that took another's place."""
        replaced = schema.replaced_prices.c
        query = select(replaced.day, replaced.ticker).where(replaced.day.between(first, last)).distinct()
        return self._frame(query, schema.replaced_prices, None if self._has_bases else [])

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
        start, end = max(first, date.min + NEARBY) - NEARBY, min(last, date.max - NEARBY) + NEARBY

        def with_enough(*within: ColumnElement[bool]) -> set[str]:
            query = (
                select(_prices.ticker).where(*within).group_by(_prices.ticker).having(func.count() >= bars)
            )
            queries = bulk.where_in(query, _prices.ticker, sorted(tickers))
            return {ticker for each in queries for ticker in self._connection.scalars(each)}

        before = with_enough(_prices.day >= start, _prices.day < first)
        after = with_enough(_prices.day > last, _prices.day <= end)
        groups = defaultdict(list)
        for ticker in sorted(tickers):
            groups[start if ticker in before else date.min, end if ticker in after else date.max].append(
                ticker
            )
        return groups

    def is_adjusted_since(self, day: date) -> bool:
        """False if every bar from that day on is read just as it first came."""
        return self._has_bases and any(self._connection.execute(_ADJUSTED_SINCE, {"day": day}).one())

    def _of(self, table: Table, tickers: Collection[str], first: date, last: date) -> list[Select[Any]]:
        query = select(table).where(table.c.day.between(first, last))
        return bulk.where_in(query, table.c.ticker, sorted(tickers))

    def _frame(self, query: Select[Any], table: Table, tickers: Sequence[str] | None) -> pd.DataFrame:
        """The query's columns are `day`, `ticker` and then numbers. None asks for every ticker."""
        names = list(query.selected_columns.keys())

        def frame(rows: bulk.Rows) -> pd.DataFrame:
            days, tickers, *numbers = ([row[column] for row in rows] for column in range(len(names)))
            columns = [
                bulk.days(days),
                pd.array(tickers, "str"),
                *(np.array(each, float) for each in numbers),
            ]
            return pd.DataFrame(dict(zip(names, columns, strict=True)))

        queries = [query] if tickers is None else bulk.where_in(query, table.c.ticker, tickers)
        parts = [frame(rows) for each in queries for rows in bulk.batches(self._connection, each)]
        return parts[0] if len(parts) == 1 else pd.concat(parts or [frame([])], ignore_index=True)


def _as_date(day: date | str) -> date:
    return date.fromisoformat(day) if isinstance(day, str) else day
