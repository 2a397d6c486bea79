"""Changes bars and corporate actions, and keeps the adjustments that follow from them up to date."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from math import isnan
from operator import itemgetter
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, bindparam, delete, insert, select, update

from newsfactor.market.adjustments import StoredBar, Versions, adjustments
from newsfactor.market.basis import Series, explains_jump, is_large_adjustment
from newsfactor.market.records import RETIREMENTS, CorporateAction
from newsfactor.store import bulk, schema
from newsfactor.store.action_records import ActionRecords
from newsfactor.store.price_records import Delivery, Histories, PriceRecords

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
