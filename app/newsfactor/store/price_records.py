"""Stored bars and corporate actions, and the adjustments that follow from them. Spans include both ends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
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
    delete,
    func,
    insert,
    or_,
    select,
    update,
)

from newsfactor.market.adjustments import (
    NEARBY,
    Series,
    StoredBar,
    Versions,
    adjustments,
    explains_jump,
    is_large_adjustment,
    scales,
)
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import RETIREMENTS, CorporateAction
from newsfactor.store import bulk, schema

_actions = schema.corporate_actions.c
_ALL = select(*_actions[CorporateAction._fields])


class ActionRecords:
    """`exists` is False on an older database that is read as it is."""

    def __init__(self, connection: Connection, exists: bool) -> None:
        self._connection, self._exists = connection, exists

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
        """From `first` on. With a `source`, those that it told of, or that an earlier release stored."""
        query = _ALL.where(_actions.ex_date >= first)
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
        rows = self._connection.execute(_ALL.where(condition)).all() if self._exists else []
        return sorted(map(CorporateAction._make, rows))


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


# For each ticker and day, what its adjustment has been multiplied by.
Readjusted = dict[tuple[str, date], float]

# A changed bar bears on the adjustments of the day before it and of the two after, which look further in turn.
_BARS_AROUND = 3
_TICKERS_AT_A_TIME = 100
_BAR_TABLES = (schema.prices, schema.replaced_prices, schema.stated_bases)
_DAILY_TABLES = (*_BAR_TABLES, schema.provisional_prices, schema.permnos, schema.rescalings)
# The tables that follow a change of ticker, each with the column that dates a row.
_MARKET_DATA = dict.fromkeys((*_DAILY_TABLES, schema.earnings, schema.notices), "day") | {
    schema.corporate_actions: "ex_date",
    schema.quotes: "session",
}


class PriceWriter:
    def __init__(self, connection: Connection, bars: PriceRecords, actions: ActionRecords) -> None:
        self._connection, self._bars, self._actions = connection, bars, actions

    def put(self, series: Sequence[Series], delivery: Delivery) -> Readjusted:
        """Each series has a ticker of its own, and at least one bar."""
        number, tickers = self._add_delivery(delivery), [each.ticker for each in series]
        first, last = (
            min(each.days[0] for each in series).item(),
            max(each.days[-1] for each in series).item(),
        )
        priced = self._bars.last_days(tickers)
        self._set_aside(series, self._bars.histories(priced, first, last))
        as_text = cache(date.isoformat)
        rows = [
            (as_text(day), each.ticker, None if isnan(opening) else opening, close, number)
            for each in series
            for day, opening, close in zip(
                each.days.tolist(), each.opens.tolist(), each.closes.tolist(), strict=True
            )
        ]
        # In the order of the primary key, which makes the writes several times faster.
        bulk.upsert(self._connection, schema.prices, sorted(rows, key=itemgetter(0)))
        stated = [
            (each.ticker, str(each.days[0]), number, each.raw_scale, each.split_basis)
            for each in series
            if each.split_basis or is_large_adjustment(each.raw_scale)
        ]
        bulk.upsert(self._connection, schema.stated_bases, stated)
        # One delivery of adjusted bars needs no adjustment.
        return self.readjust(tickers if delivery.as_traded else priced, first, last)

    def put_actions(
        self, actions: Collection[CorporateAction], source: str | None, received: datetime | None
    ) -> None:
        stamp = received and schema.to_microseconds(received)
        rows = [(ticker, day.isoformat(), kind, value, source, stamp) for ticker, day, kind, value in actions]
        bulk.upsert(self._connection, schema.corporate_actions, rows)
        self._readjust_for(actions)

    def withdraw_actions(self, actions: Collection[CorporateAction]) -> None:
        self._delete_rows(
            schema.corporate_actions, ("ticker", "ex_date", "kind"), [each[:3] for each in actions]
        )
        self._readjust_for(actions)

    def delete(self, tickers: Sequence[str], first: date, last: date) -> None:
        """With the bars that they replaced, provisional bars and PERMNOs, and any action that is then left outside."""
        self._carry_basis_past(tickers, first, last)
        self._undo_rescalings(tickers, first, last)
        in_span = [action for action in self._actions.of(tickers, first) if action.ex_date <= last]
        prices, actions = schema.prices.c, schema.corporate_actions.c
        its_bars = select(prices.day).where(prices.ticker == actions.ticker)
        is_inside = (
            its_bars.where(prices.day < actions.ex_date).exists()
            & its_bars.where(prices.day >= actions.ex_date).exists()
        )
        conditions = {table: table.c.day.between(first, last) for table in _DAILY_TABLES} | {
            schema.corporate_actions: actions.ex_date.between(first, last)
            & actions.kind.not_in(RETIREMENTS)
            & ~is_inside
        }
        for table, condition in conditions.items():
            for statement in bulk.where_in(delete(table).where(condition), table.c.ticker, tickers):
                self._connection.execute(statement)
        self.readjust(tickers, first, last)
        self._readjust_for([action for action in in_span if action.kind == "split"])

    def take_back(self, bars: Mapping[str, Sequence[Versions]]) -> None:
        """Drops the newest of each of these days' bars, so that any before it counts again."""
        days = [(ticker, versions) for ticker, its_days in bars.items() for versions in its_days]
        restored = [(ticker, versions[-2]) for ticker, versions in days if len(versions) > 1]
        for table in (schema.prices, schema.stated_bases):
            self._delete_bars(table, [(ticker, versions[-1]) for ticker, versions in days])
        self._delete_bars(schema.replaced_prices, restored)
        self._put_bars(schema.prices, restored)
        self.readjust(bars)

    def move(self, old: str, new: str, last: date) -> None:
        """Up to `last`, with all its market data, quotes, earnings dates and notices. `new`'s own rows count."""
        moving, target = (self._bars.histories([each], date.min, last)[each] for each in (old, new))
        if shared := moving.keys() & target.keys():
            self._deliver_again(new)
            self._put_bars(schema.replaced_prices, [(new, moving[day][-1]) for day in shared])
        for table, dated_by in _MARKET_DATA.items():
            is_moving = (table.c.ticker == old) & (table.c[dated_by] <= last)
            self._connection.execute(delete(table).where(is_moving, _has_same_row(table, new)))
            self._connection.execute(update(table).where(is_moving).values(ticker=new))
        self.readjust([old, new])

    def readjust(self, tickers: Collection[str], first: date = date.min, last: date = date.max) -> Readjusted:
        """After a change of these tickers' bars or actions within the span."""
        changes: Readjusted = {}
        for span, group in self._bars.surroundings(tickers, first, last, _BARS_AROUND).items():
            for offset in range(0, len(group), _TICKERS_AT_A_TIME):
                changes |= self._readjust(group[offset : offset + _TICKERS_AT_A_TIME], *span)
        return changes

    def _readjust(self, tickers: list[str], start: date, end: date) -> Readjusted:
        histories, actions = self._bars.histories(tickers, start, end), defaultdict(list)
        for action in self._actions.of(tickers, start):
            actions[action.ticker].append(action)
        # The outermost days lack their neighbours, and their adjustments have not changed.
        since = {ticker: start if start == date.min else list(histories[ticker])[2] for ticker in tickers}
        until = {ticker: end if end == date.max else list(histories[ticker])[-2] for ticker in tickers}
        right = {
            (ticker, day): factor
            for ticker in tickers
            for day, factor in adjustments(list(histories[ticker].values()), actions[ticker]).items()
            if since[ticker] <= day <= until[ticker]
        }
        stored = {
            (ticker, day.date()): factor
            for day, ticker, factor in self._bars.adjustments(tickers, start).itertuples(index=False)
            if since[ticker] <= day.date() <= until[ticker]
        }
        self._delete_rows(schema.adjustments, ("ticker", "day"), stored.keys() - right.keys())
        changed = {key for key in right.keys() | stored.keys() if right.get(key) != stored.get(key)}
        rows = [(ticker, day.isoformat(), right[ticker, day]) for ticker, day in changed & right.keys()]
        bulk.upsert(self._connection, schema.adjustments, rows)
        return {key: right.get(key, 1.0) / stored.get(key, 1.0) for key in sorted(changed)}

    def _carry_basis_past(self, tickers: Sequence[str], first: date, last: date) -> None:
        """Adjusted bars that stay after a removed span take over its word on a split, or they would seem to jump."""
        rows = self._bars.adjustments(tickers, first)
        factors = rows[rows["day"].dt.date <= last].groupby("ticker")["factor"].prod()
        for ticker, factor in factors.items():
            if last < date.max and is_large_adjustment(factor):
                later = self._bars.histories([ticker], last + timedelta(days=1), date.max)[ticker].values()
                if later and not (bar := next(iter(later))[0]).as_traded:
                    stated = (ticker, str(bar.day), bar.delivery, float(factor * bar.raw_scale), "adjusted")
                    bulk.upsert(self._connection, schema.stated_bases, [stated])

    def _undo_rescalings(self, tickers: Sequence[str], first: date, last: date) -> None:
        """Puts the bars before a removed span back on their own basis, unless those after it are on the new one."""
        factors: defaultdict[str, float] = defaultdict(lambda: 1.0)
        rescalings, prices = schema.rescalings.c, schema.prices.c
        in_span = select(rescalings.ticker, rescalings.factor).where(rescalings.day.between(first, last))
        for query in bulk.where_in(in_span, rescalings.ticker, tickers):
            for ticker, factor in self._connection.execute(query):
                factors[ticker] *= factor
        for ticker, factor in factors.items():
            bars = [each[-1] for each in self._bars.histories([ticker], date.min, date.max)[ticker].values()]
            earlier, later = [bar for bar in bars if bar.day < first], [bar for bar in bars if bar.day > last]
            # Bars that have come since the upgrade are joined to the rescaled ones as they are.
            if not earlier or any(bar.delivery for bar in earlier + later):
                continue
            if not later or explains_jump(earlier[-1].close, later[0].close, 1 / factor):
                rescaled = update(schema.prices).where(prices.ticker == ticker, prices.day < first)
                self._connection.execute(
                    rescaled.values(open=prices.open / factor, close=prices.close / factor)
                )
            else:
                own = self._connection.scalar(
                    select(rescalings.factor).filter_by(ticker=ticker, day=later[0].day)
                )
                bulk.upsert(
                    self._connection, schema.rescalings, [(ticker, str(later[0].day), factor * (own or 1))]
                )

    def _readjust_for(self, actions: Collection[CorporateAction]) -> None:
        # A split may also explain a jump between two deliveries long before it.
        split = {action.ticker for action in actions if action.kind == "split"}
        self.readjust(split)
        if others := [action for action in actions if action.ticker not in split]:
            days = [action.ex_date for action in others]
            self.readjust({action.ticker for action in others}, min(days), max(days))

    def _set_aside(self, series: Sequence[Series], stored: Histories) -> None:
        """Keeps the bars that these replace, but only one copy of a bar that two sources take turns to send."""
        replaced, repeated = [], []
        for each in series:
            history = stored[each.ticker]
            for place in np.flatnonzero(np.isin(each.days, np.array(list(history), "datetime64[D]"))):
                versions = history[each.days[place].item()]
                replaced.append((each.ticker, versions[-1]))
                repeated += [(each.ticker, bar) for bar in versions[1:-1] if bar.close == each.closes[place]]
        self._delete_bars(schema.replaced_prices, repeated)
        self._put_bars(schema.replaced_prices, replaced)

    def _deliver_again(self, ticker: str) -> None:
        """Makes the ticker's bars the newest of all, in their present order."""
        history = self._bars.histories([ticker], date.min, date.max)[ticker]
        numbers = sorted({bar.delivery for versions in history.values() for bar in versions})
        deliveries = self._bars.deliveries(numbers)
        for number in numbers:
            # An earlier release's bars may be adjusted for anything.
            delivery = deliveries.get(number) or Delivery(date.max, "", False, min(history), max(history))
            again = self._add_delivery(delivery)
            for table in (*_BAR_TABLES, schema.quotes):
                its_rows = update(table).where(table.c.ticker == ticker, table.c.delivery == number)
                self._connection.execute(its_rows.values(delivery=again))

    def _add_delivery(self, delivery: Delivery) -> int:
        number = self._bars.newest_delivery() + 1
        self._connection.execute(insert(schema.deliveries).values(id=number, **delivery._asdict()))
        return number

    def _put_bars(self, table: Table, bars: Sequence[tuple[str, StoredBar]]) -> None:
        rows = [
            (bar.day.isoformat(), ticker, None if isnan(bar.open) else bar.open, bar.close, bar.delivery)
            for ticker, bar in bars
        ]
        bulk.upsert(self._connection, table, sorted(rows, key=itemgetter(0)))

    def _delete_bars(self, table: Table, bars: Sequence[tuple[str, StoredBar]]) -> None:
        keys = [(ticker, bar.day, bar.delivery) for ticker, bar in bars]
        self._delete_rows(table, ("ticker", "day", "delivery"), keys)

    def _delete_rows(self, table: Table, names: Sequence[str], keys: Collection[Sequence[Any]]) -> None:
        if keys:
            statement = delete(table).where(*(table.c[name] == bindparam(name) for name in names))
            self._connection.execute(statement, [dict(zip(names, key, strict=True)) for key in keys])


def _has_same_row(table: Table, ticker: str) -> Any:
    """Whether `ticker` has a row whose primary key is the same apart from the ticker."""
    other = table.alias()
    same = [other.c[column.name] == column for column in table.primary_key if column.name != "ticker"]
    return select(other.c.ticker).where(other.c.ticker == ticker, *same).exists()
