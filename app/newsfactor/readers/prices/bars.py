"""Reads daily prices, and puts each stock's opens and closes on one basis."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.records import PriceSeries
from newsfactor.messages import option
from newsfactor.readers.cells.numbers import NumberReader
from newsfactor.readers.cells.tickers import is_written_as_ticker
from newsfactor.readers.layouts import name_key
from newsfactor.readers.prices.days import DayReader
from newsfactor.readers.prices.securities import PermnoMemory, Permnos, Securities, named_by_permno
from newsfactor.readers.prices.stated_actions import StatedPayouts, StatedSplits
from newsfactor.readers.summary import quote
from newsfactor.readers.table import Row, Table

# No traded price comes near these; within them, ratios and rescaling cannot overflow.
_LOWEST_PRICE, _HIGHEST_PRICE = 1e-12, 1e15
_NO_SHARE_COSTS = 1e8
# A factor that was worked out from rounded prices wavers by less than this.
_STEADY_FACTOR = 1e-3

_PRICE_ROLES = ("close", "open", "adj_close", "adj_open")
# CRSP marks the midpoint of bid and ask, on a day without trades, by a minus sign.
_SIGNED_COLUMNS = ("prc", "dlyprc")
_BAR_NAMES = ("date", "day", "time", "vol", "vwap")
# The columns in which rows are gathered: the row's number, its day, and what `_RowReader.prices` gives.
_NUMBER, _DAY, _OPEN, _CLOSE, _SCALE, _SPLIT, _PAYOUT = range(7)
_WIDTH = 7


def read_prices(tables: Iterable[Table], memory: PermnoMemory | None = None) -> Iterator[PriceSeries]:
    """A series for each stock of each table, on that table's basis."""
    permnos = Permnos()
    waiting: list[tuple[Securities, list[PriceSeries]]] = []
    for table in tables:
        securities = Securities(table, permnos)
        series = list(_table_series(table, securities))
        if "permno" in table.columns:
            waiting.append((securities, series))
        else:
            securities.note_unused_option({each.ticker for each in series})
            yield from series
    if waiting:
        yield from named_by_permno(waiting, permnos, memory)


def _table_series(table: Table, securities: Securities) -> Iterator[PriceSeries]:
    """Rows come in any order, so a table is gathered first, at 56 bytes a row."""
    _refuse_ambiguous_close(table)
    reader = _RowReader(table)
    gathered: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    for number, row in table.counted_rows(pad=False):
        day = reader.days.read(row, number)
        security = securities.identify(row, number, day) if day else None
        if day and security and (prices := reader.prices(row, number)):
            gathered[security].extend((number, day.toordinal(), *prices))
    reader.days.require_daily()
    _require_dollars(table, [min(values[_CLOSE::_WIDTH]) for values in gathered.values()])
    for security in list(gathered):
        rows = np.array(gathered.pop(security)).reshape(-1, _WIDTH)
        rows = _one_row_a_day(rows[np.argsort(rows[:, _DAY], kind="stable")], table)
        if len(rows):
            days = (rows[:, _DAY] - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
            yield reader.adjusted(
                PriceSeries(security, days, rows[:, _OPEN].copy(), rows[:, _CLOSE].copy()), rows
            )


def is_usable_price(price: float) -> bool:
    return _LOWEST_PRICE < price < _HIGHEST_PRICE


class _RowReader:
    """A file tells its basis in at most one of these ways, and may state splits and payouts besides.

    It has adjusted closes; or a factor to divide by, as CRSP's; or it is normalised by one, as Qlib's.
    """

    def __init__(self, table: Table) -> None:
        self._table, self._summary = table, table.summary
        self._number = NumberReader(table, _PRICE_ROLES).read
        self._open, self._close, self._adj_open, self._adj_close, self._factor = map(
            table.getter, ("open", "close", "adj_open", "adj_close", "factor")
        )
        # A close that the user names is the one wanted, whatever else the file offers.
        chosen = table.options.columns
        overruled = "close" in chosen and "adj_close" not in chosen
        self._has_adjusted = not overruled and self._has_numbers("adj_close")
        self._has_close = "close" in table.columns
        self._has_factor = not self._has_adjusted and self._has_numbers("factor")
        self._has_splits = "split" in table.columns
        self._splits = StatedSplits(table, self._number, are_applied=self._has_adjusted or self._has_factor)
        self._payouts = StatedPayouts(table, self._number)
        self._has_payouts = self._payouts.are_stated and not overruled
        self._is_normalised = not (self._has_adjusted or self._has_factor) and self._has_numbers(
            "applied_factor"
        )
        self.days = DayReader(table)
        self._signed = name_key(table.name("close")) in _SIGNED_COLUMNS
        if "adj_close" in table.columns and not self._has_adjusted and not overruled:
            self._report_empty_adjusted_closes()
        if table.is_closes_only:
            message = "a column for each ticker was read as its closes, so there are no open-to-close returns"
            self._summary.note("closes_only", message, table.source)
        elif table.columns and not table.columns.keys() & {"open", "adj_open"}:
            self._summary.note(
                "no_opens",
                f"no open column, so no open-to-close returns ({option('column', 'open=NAME')})",
                table.source,
            )
        elif self._has_adjusted and not self._has_close and "adj_open" not in table.columns:
            self._summary.note("no_opens", "opens left out, as only the closes are adjusted", table.source)

    def _has_numbers(self, role: str) -> bool:
        cells = self._table.values(role) if role in self._table.columns else ()
        return any(is_usable_price(self._number(cell, number)) for number, cell in cells)

    def _report_empty_adjusted_closes(self) -> None:
        """Some programs save a formula's text in place of its value, or a zero."""
        table = self._table
        for number, cell in table.values("adj_close"):
            if cell.startswith("=") or self._number(cell, number) == 0:
                raise InputError(
                    f"{table.where(number)}: the adjusted close is {quote(cell)}, and no row has a price there, as "
                    "when a formula has no saved value; save the file again from a spreadsheet program, or take "
                    f"the unadjusted closes with {option('column', 'close=NAME')}"
                )
        message = "the adjusted closes are empty, so the unadjusted ones were used"
        self._summary.note("unadjusted_prices", message, table.source)

    def prices(self, row: Row, number: int) -> tuple[float, float, float, float, float] | None:
        """The open and close on the file's basis, the factor that put them there, the day's split and its payout."""
        open_cell, close_cell = self._open(row), self._close(row)
        opening, close, scale = self._number(open_cell, number), self._number(close_cell, number), 1.0
        if self._signed:
            opening, close = abs(opening), abs(close)
        if self._has_adjusted:
            close_cell = self._adj_close(row)
            adjusted = self._number(close_cell, number)
            if is_usable_price(close):
                opening, scale = adjusted * (opening / close), adjusted / close
            else:
                opening = scale = math.nan
            close = adjusted
            if not is_usable_price(opening) and self._adj_open(row):
                opening = self._number(self._adj_open(row), number)
        elif self._has_factor:
            factor = self._number(self._factor(row), number)
            if not is_usable_price(factor):
                self._table.set_aside("no usable adjustment factor", number, self._factor(row))
                return None
            opening, close, scale = opening / factor, close / factor, 1 / factor
        elif self._is_normalised:
            factor = self._number(self._table.cell("applied_factor", row), number)
            scale = factor if is_usable_price(factor) else math.nan
        if not is_usable_price(close):
            self._table.set_aside("the close is missing, zero, negative or not a number", number, close_cell)
            return None
        if not is_usable_price(opening):
            opening = math.nan
            if open_cell.strip() and self._has_close:
                where = f"{self._table.where(number)}: {quote(open_cell)}"
                self._summary.note("bad_opens", "the open is unusable, so only the close was kept", where)
        split = self._splits.ratio(row, number) if self._has_splits else 1.0
        payout = self._payouts.value(row, number) if self._has_payouts else math.nan
        return opening, close, scale, split, payout

    def adjusted(self, series: PriceSeries, rows: NDArray[np.float64]) -> PriceSeries:
        """In the last day's dollars, and adjusted for what its rows state."""
        # Each day's price on the file's basis over its price as traded. NaN where the row does not tell.
        scales, closes_as_read = rows[:, _SCALE], series.closes
        if self._is_normalised and not _is_adjustment(scales):
            scales = np.ones_like(scales)
        series = replace(series, raw_scale=float(np.nan_to_num(scales[0], nan=1.0)))
        if self._is_normalised and (last_scale := scales[~np.isnan(scales)][-1]) != 1:
            message = "prices were divided by each stock's last factor, which turns Qlib's back into dollars"
            self._summary.note("normalised_prices", message)
            series = series.scaled(1 / last_scale)
        series = self._splits.applied(series, rows[:, _SPLIT], scales)
        scales_now = np.nan_to_num(scales, nan=1.0) * series.closes / closes_as_read
        return self._payouts.applied(series, rows[:, _PAYOUT], scales_now)


def _is_adjustment(factors: NDArray[np.float64]) -> bool:
    """A column named `factor` may be a quant's signal. An adjustment is the same from most days to the next."""
    is_steady = np.isclose(factors[1:], factors[:-1], rtol=_STEADY_FACTOR, atol=0)
    return not np.isnan(factors).all() and 2 * int(is_steady.sum()) >= len(is_steady)


def _refuse_ambiguous_close(table: Table) -> None:
    """A column named C, beside columns named like tickers, may be Citigroup and not the close."""
    if table.name("close").strip() != "C" or "close" in table.options.columns or "ticker" in table.columns:
        return
    names = [name for name in table.all_names or table.header if name_key(name) not in _BAR_NAMES]
    if stocks := [name for name in names if len(name) > 2 and is_written_as_ticker(name)]:
        raise InputError(
            f"{table.source}: the column C may be a close, or a stock like {quote(stocks[0])}; keep only the "
            f"dates and the stocks' columns, or name the close with {option('column', 'close=C')}"
        )


def _require_dollars(table: Table, lowest_closes: list[float]) -> None:
    if lowest_closes and min(lowest_closes) > _NO_SHARE_COSTS:
        raise InputError(
            f"{table.source}: every close is over {_NO_SHARE_COSTS:,.0f}, so they are not dollars; some vendors "
            f"write billionths of a dollar. Divide them, or name another column with {option('column', 'close=NAME')}"
        )


def _one_row_a_day(rows: NDArray[np.float64], table: Table) -> NDArray[np.float64]:
    """Of one stock's rows, sorted by day. A day that has two different prices is set aside."""
    is_repeat = np.diff(rows[:, _DAY], prepend=0) == 0
    if not is_repeat.any():
        return rows
    prices = rows[:, [_OPEN, _CLOSE]]
    prices_above = np.roll(prices, 1, axis=0)
    is_same = np.isclose(prices, prices_above, rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    second_prices = rows[is_repeat & ~is_same]
    is_conflicting = np.isin(rows[:, _DAY], second_prices[:, _DAY])
    if is_conflicting.mean() > 0.5 and is_conflicting.sum() > 2:
        raise InputError(
            f"{table.where(int(second_prices[0, _NUMBER]))} is a second price for its day, as are most "
            f"rows: these prices are not daily, or they are of several stocks ({option('column', 'ticker=NAME')})"
        )
    for number, day in rows[is_conflicting][:, [_NUMBER, _DAY]].astype(int).tolist():
        table.set_aside("different prices for one stock and day", number, str(date.fromordinal(day)))
    table.summary.already_there += int((is_repeat & ~is_conflicting).sum())
    return rows.compress(~is_repeat & ~is_conflicting, axis=0)
