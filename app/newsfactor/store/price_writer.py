"""Changes stored bars and corporate actions, and after each change works out the adjustment factors again."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from math import isnan
from operator import itemgetter
from uuid import uuid4

import numpy as np
from sqlalchemy import Connection, Exists, Table, delete, insert, select, update

from newsfactor.market.adjustments import (
    StoredBar,
    Versions,
    adjustment_factors,
    explains_jump,
    is_large_adjustment,
)
from newsfactor.market.records import RETIREMENTS, CorporateAction, Permno, Price, PriceSeries
from newsfactor.store import bulk, schema
from newsfactor.store.price_records import ActionRecords, Delivery, Histories, PriceRecords

# For each ticker and day, what its adjustment factor has been multiplied by.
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


class PriceWriter(PriceRecords):
    def __init__(self, connection: Connection, actions: ActionRecords) -> None:
        super().__init__(connection)
        self._actions = actions

    def put(self, series: Sequence[PriceSeries], delivery: Delivery) -> Readjusted:
        """Each series has a ticker of its own, and at least one bar."""
        number, tickers = self._add_delivery(delivery), [each.ticker for each in series]
        first = min(each.days[0] for each in series).item()
        last = max(each.days[-1] for each in series).item()
        priced_before = self.last_days(tickers)
        self._keep_replaced_bars(series, self.histories(priced_before, first, last))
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
        renew_stamp(self._connection, "prices")
        # One delivery of adjusted bars needs no adjustment.
        return self._readjust(tickers if delivery.as_traded else priced_before, first, last)

    def replace_provisional(self, old: Sequence[Price], new: Sequence[Price]) -> None:
        keys = [(bar.day, bar.ticker) for bar in old]
        bulk.delete_rows(self._connection, schema.provisional_prices, ("day", "ticker"), keys)
        bulk.upsert(self._connection, schema.provisional_prices, [(str(day), *rest) for day, *rest in new])

    def replace_permnos(self, permnos: Sequence[Permno]) -> None:
        self._connection.execute(delete(schema.permnos))
        if permnos:
            self._connection.execute(insert(schema.permnos), [each._asdict() for each in permnos])

    def put_actions(
        self, actions: Iterable[CorporateAction], source: str | None = None, received: datetime | None = None
    ) -> None:
        """Each corrects any of the same ticker, day and kind."""
        if distinct := {action.key: action for action in actions}.values():
            when = received and schema.to_microseconds(received)
            rows = [(ticker, str(day), kind, value, source, when) for ticker, day, kind, value in distinct]
            bulk.upsert(self._connection, schema.corporate_actions, rows)
            self._readjust_for(distinct)
            renew_stamp(self._connection, "prices")

    def withdraw_actions(self, actions: Collection[CorporateAction]) -> None:
        if actions:
            keys = [action.key for action in actions]
            bulk.delete_rows(self._connection, schema.corporate_actions, ("ticker", "ex_date", "kind"), keys)
            self._readjust_for(actions)
            renew_stamp(self._connection, "prices")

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
        self._readjust(tickers, first, last)
        self._readjust_for([action for action in in_span if action.kind == "split"])
        renew_stamp(self._connection, "prices")

    def take_back(self, bars: Mapping[str, Sequence[Versions]]) -> None:
        """Drops the newest of each of these days' bars, so that any before it counts again."""
        days = [(ticker, versions) for ticker, its_days in bars.items() for versions in its_days]
        dropped = [(ticker, versions[-1]) for ticker, versions in days]
        restored = [(ticker, versions[-2]) for ticker, versions in days if len(versions) > 1]
        for table in (schema.prices, schema.stated_bases):
            self._delete_bars(table, dropped)
        self._delete_bars(schema.replaced_prices, restored)
        self._put_bars(schema.prices, restored)
        self._readjust(bars)
        renew_stamp(self._connection, "prices")

    def move(self, old: str, new: str, last: date) -> None:
        """Up to `last`, with all its market data, quotes, earnings dates and notices. `new`'s own rows count."""
        moving, target = (self.histories([each], date.min, last)[each] for each in (old, new))
        if shared := moving.keys() & target.keys():
            self._deliver_again(new)
            self._put_bars(schema.replaced_prices, [(new, moving[day][-1]) for day in shared])
        for table, dated_by in _MARKET_DATA.items():
            is_moving = (table.c.ticker == old) & (table.c[dated_by] <= last)
            self._connection.execute(delete(table).where(is_moving, _has_same_row(table, new)))
            self._connection.execute(update(table).where(is_moving).values(ticker=new))
        self._readjust([old, new])
        renew_stamp(self._connection, "earnings")
        renew_stamp(self._connection, "prices")

    def _readjust(
        self, tickers: Collection[str], first: date = date.min, last: date = date.max
    ) -> Readjusted:
        """After a change of these tickers' bars or actions within the span."""
        changes: Readjusted = {}
        for span, group in self.surroundings(tickers, first, last, _BARS_AROUND).items():
            for offset in range(0, len(group), _TICKERS_AT_A_TIME):
                changes |= self._rewrite_factors(group[offset : offset + _TICKERS_AT_A_TIME], *span)
        return changes

    def _readjust_for(self, actions: Collection[CorporateAction]) -> None:
        # A split may also explain a jump between two deliveries long before it.
        split = {action.ticker for action in actions if action.kind == "split"}
        self._readjust(split)
        if others := [action for action in actions if action.ticker not in split]:
            days = [action.ex_date for action in others]
            self._readjust({action.ticker for action in others}, min(days), max(days))

    def _rewrite_factors(self, tickers: list[str], start: date, end: date) -> Readjusted:
        histories, actions = self.histories(tickers, start, end), defaultdict(list)
        for action in self._actions.of(tickers, start):
            actions[action.ticker].append(action)
        # A factor needs the two days before its own and the one after. Where the span cuts a history short, the
        # outermost days lack those, and their factors have not changed.
        since = {ticker: start if start == date.min else list(histories[ticker])[2] for ticker in tickers}
        until = {ticker: end if end == date.max else list(histories[ticker])[-2] for ticker in tickers}
        new = {
            (ticker, day): factor
            for ticker in tickers
            for day, factor in adjustment_factors(list(histories[ticker].values()), actions[ticker]).items()
            if since[ticker] <= day <= until[ticker]
        }
        old = {
            (ticker, day.date()): factor
            for day, ticker, factor in self.adjustments(tickers, start).itertuples(index=False)
            if since[ticker] <= day.date() <= until[ticker]
        }
        bulk.delete_rows(self._connection, schema.adjustments, ("ticker", "day"), old.keys() - new.keys())
        changed = {key for key in new.keys() | old.keys() if new.get(key) != old.get(key)}
        rows = [(ticker, day.isoformat(), new[ticker, day]) for ticker, day in changed & new.keys()]
        bulk.upsert(self._connection, schema.adjustments, rows)
        return {key: new.get(key, 1.0) / old.get(key, 1.0) for key in sorted(changed)}

    def _carry_basis_past(self, tickers: Sequence[str], first: date, last: date) -> None:
        """Adjusted bars that stay after a removed span take over its word on a split, or they would seem to jump."""
        if last == date.max:
            return
        rows = self.adjustments(tickers, first)
        factors_in_span = rows[rows["day"].dt.date <= last].groupby("ticker")["factor"].prod()
        for ticker, factor in factors_in_span.items():
            if not is_large_adjustment(factor):
                continue
            later = self.histories([ticker], last + timedelta(days=1), date.max)[ticker]
            # The bar that first came for the first day that stays.
            bar = later[min(later)][0] if later else None
            if bar and not bar.as_traded:
                stated = (ticker, str(bar.day), bar.delivery, float(factor * bar.raw_scale), "adjusted")
                bulk.upsert(self._connection, schema.stated_bases, [stated])

    def _undo_rescalings(self, tickers: Sequence[str], first: date, last: date) -> None:
        """Puts the bars before a removed span back on their own basis, unless those after it are on the new one.

        Only schema 0002 rescaled stored bars. See `schema.rescalings`.
        """
        factors: defaultdict[str, float] = defaultdict(lambda: 1.0)
        rescalings, prices = schema.rescalings.c, schema.prices.c
        in_span = select(rescalings.ticker, rescalings.factor).where(rescalings.day.between(first, last))
        for query in bulk.where_in(in_span, rescalings.ticker, tickers):
            for ticker, factor in self._connection.execute(query):
                factors[ticker] *= factor
        for ticker, factor in factors.items():
            bars = [each[-1] for each in self.histories([ticker], date.min, date.max)[ticker].values()]
            earlier, later = [bar for bar in bars if bar.day < first], [bar for bar in bars if bar.day > last]
            # Bars of any delivery but 0 are joined to the rescaled ones as they are.
            if not earlier or any(bar.delivery for bar in earlier + later):
                continue
            if not later or explains_jump(earlier[-1].close, later[0].close, 1 / factor):
                rescaled = update(schema.prices).where(prices.ticker == ticker, prices.day < first)
                self._connection.execute(
                    rescaled.values(open=prices.open / factor, close=prices.close / factor)
                )
            else:
                # The first day that stays takes the rescaling over, on top of any of its own.
                next_day = later[0].day
                own = self._connection.scalar(
                    select(rescalings.factor).filter_by(ticker=ticker, day=next_day)
                )
                bulk.upsert(
                    self._connection, schema.rescalings, [(ticker, str(next_day), factor * (own or 1))]
                )

    def _keep_replaced_bars(self, series: Sequence[PriceSeries], stored: Histories) -> None:
        """Keeps the bars that these replace, but only one copy of a bar that two sources take turns to send."""
        replaced, repeated = [], []
        for each in series:
            history = stored[each.ticker]
            is_stored = np.isin(each.days, np.array(list(history), "datetime64[D]"))
            for place in np.flatnonzero(is_stored):
                versions = history[each.days[place].item()]
                replaced.append((each.ticker, versions[-1]))
                in_between = versions[1:-1]
                repeated += [(each.ticker, bar) for bar in in_between if bar.close == each.closes[place]]
        self._delete_bars(schema.replaced_prices, repeated)
        self._put_bars(schema.replaced_prices, replaced)

    def _deliver_again(self, ticker: str) -> None:
        """Makes the ticker's bars the newest of all, in their present order."""
        history = self.histories([ticker], date.min, date.max)[ticker]
        numbers = sorted({bar.delivery for versions in history.values() for bar in versions})
        deliveries = self.deliveries(numbers)
        for number in numbers:
            # Delivery 0 has no row, and its bars may be adjusted for anything.
            delivery = deliveries.get(number) or Delivery(date.max, "", False, min(history), max(history))
            again = self._add_delivery(delivery)
            for table in (*_BAR_TABLES, schema.quotes):
                its_rows = update(table).where(table.c.ticker == ticker, table.c.delivery == number)
                self._connection.execute(its_rows.values(delivery=again))

    def _add_delivery(self, delivery: Delivery) -> int:
        number = self.newest_delivery() + 1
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
        bulk.delete_rows(self._connection, table, ("ticker", "day", "delivery"), keys)


def renew_stamp(connection: Connection, name: str) -> None:
    """So that nothing is used that was cached under the old one."""
    bulk.upsert(connection, schema.stamps, [(name, uuid4().hex)])


def _has_same_row(table: Table, ticker: str) -> Exists:
    """Whether `ticker` has a row whose primary key is the same apart from the ticker."""
    other = table.alias()
    same = [other.c[column.name] == column for column in table.primary_key if column.name != "ticker"]
    return select(other.c.ticker).where(other.c.ticker == ticker, *same).exists()
