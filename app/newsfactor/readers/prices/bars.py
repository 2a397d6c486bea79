"""Reads daily prices, and puts each stock's opens and closes on one basis."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import PriceSeries
from newsfactor.messages import option
from newsfactor.readers.cells.numbers import NumberReader
from newsfactor.readers.cells.tickers import is_written_as_ticker
from newsfactor.readers.cells.times import TimeReader, chosen_zone, trading_date
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices.securities import (
    PERMNO_PREFIX,
    PermnoMemory,
    Permnos,
    Securities,
    name_and_keep,
)
from newsfactor.readers.prices.shifted_days import day_shift, has_unknown_zone
from newsfactor.readers.prices.stated_actions import StatedPayouts, StatedSplits
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import Row, Table, name_key

# Prices of a day that has not closed are kept with a warning; this far ahead the date itself must be wrong.
FURTHEST_AHEAD = timedelta(days=31)
# No traded price comes near these; within them, ratios and rescaling cannot overflow.
PRICE_RANGE = (1e-12, 1e15)
_NO_SHARE_COSTS = 1e8
# A factor that was worked out from rounded prices wavers by less than this.
_STEADY_FACTOR = 1e-3

_PRICE_ROLES = ("close", "open", "adj_close", "adj_open")
# CRSP marks the midpoint of bid and ask, on a day without trades, by a minus sign.
_SIGNED_COLUMNS = ("prc", "dlyprc")
_BAR_NAMES = ("date", "day", "time", "vol", "vwap")
_PERIODS = {"weekly": (5, 9), "monthly": (26, 35), "quarterly": (85, 95)}
_NUMBER, _DAY, _OPEN, _CLOSE, _SCALE, _SPLIT, _PAYOUT = range(7)
_WIDTH = 7


def read_prices(
    tables: Iterable[Table], options: ReadOptions, summary: Summary, memory: PermnoMemory | None = None
) -> Iterator[PriceSeries]:
    """A series for each stock of each table, on that table's basis."""
    permnos = Permnos()
    waiting: list[tuple[Securities, list[PriceSeries]]] = []
    for table in tables:
        securities = Securities(table, options.ticker, permnos, summary)
        series = list(_table_series(table, securities, options, summary))
        if "permno" in table.columns:
            waiting.append((securities, series))
        else:
            securities.note_unused_option({each.ticker for each in series})
            yield from series
    yield from _named_by_permno(waiting, permnos, memory, summary)


def _table_series(
    table: Table, securities: Securities, options: ReadOptions, summary: Summary
) -> Iterator[PriceSeries]:
    """Rows come in any order, so a table is gathered first, at 56 bytes a row."""
    _refuse_ambiguous_close(table, options)
    reader = _RowReader(table, options, summary)
    gathered: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    for number, row in table.counted_rows(summary, pad=False):
        day = reader.day(row, number)
        security = securities.identify(row, number, day) if day else None
        if day and security and (prices := reader.prices(row, number)):
            gathered[security].extend((number, day.toordinal(), *prices))
    _require_daily(table, sorted(reader.days_seen))
    _require_dollars(table, [min(values[_CLOSE::_WIDTH]) for values in gathered.values()])
    for security in list(gathered):
        rows = np.array(gathered.pop(security)).reshape(-1, _WIDTH)
        rows = _one_row_a_day(rows[np.argsort(rows[:, _DAY], kind="stable")], table, summary)
        if len(rows):
            days = (rows[:, _DAY] - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
            yield reader.adjusted(
                PriceSeries(security, days, rows[:, _OPEN].copy(), rows[:, _CLOSE].copy()), rows
            )


def _named_by_permno(
    tables: list[tuple[Securities, list[PriceSeries]]],
    permnos: Permnos,
    memory: PermnoMemory | None,
    summary: Summary,
) -> Iterator[PriceSeries]:
    keys = {each.ticker for _, series in tables for each in series}
    numbers = {key.removeprefix(PERMNO_PREFIX) for key in keys if key.startswith(PERMNO_PREFIX)}
    names = {key: key for key in keys if not key.startswith(PERMNO_PREFIX)}
    if numbers and memory is None:
        summary.note(
            "permno_history",
            "each PERMNO goes by its last ticker here, so give all its years at once",
        )
    for securities, series in tables:
        number = series[0].ticker.removeprefix(PERMNO_PREFIX) if len(series) == 1 else ""
        if number in numbers and not permnos.has_ticker(number):
            numbers.remove(number)
            names[PERMNO_PREFIX + number] = securities.only_ticker
    if memory and numbers:
        ends = sorted((each.days[-1].item(), each.ticker) for _, series in tables for each in series)
        last_priced = {key.removeprefix(PERMNO_PREFIX): day for day, key in ends if key not in names}
        tickers = name_and_keep(permnos, last_priced, set(names.values()), memory, summary)
    else:
        tickers = permnos.tickers(numbers, set(names.values()), summary)
    names |= {PERMNO_PREFIX + number: ticker for number, ticker in tickers.items()}
    # Earliest first, so that a split in a later file is carried back.
    for securities, series in sorted(
        tables, key=lambda table: min((str(s.days[0]) for s in table[1]), default="")
    ):
        securities.note_unused_option({names[each.ticker] for each in series})
        yield from (replace(each, ticker=names[each.ticker]) for each in series)


def is_usable_price(price: float) -> bool:
    return PRICE_RANGE[0] < price < PRICE_RANGE[1]


class _RowReader:
    def __init__(self, table: Table, options: ReadOptions, summary: Summary) -> None:
        self._table, self._summary, self._now = table, summary, options.now
        self._times = TimeReader(table, ("date",), options.date_order)
        self._number = NumberReader(table, _PRICE_ROLES, options.decimal).read
        self._date, self._open, self._close, self._adj_open, self._adj_close, self._factor = map(
            table.getter, ("date", "open", "close", "adj_open", "adj_close", "factor")
        )
        # A close that the user names is the one wanted, whatever else the file offers.
        overruled = "close" in options.columns and "adj_close" not in options.columns
        self._adjusted = not overruled and self._has_numbers("adj_close")
        self._has_close = "close" in table.columns
        self._has_factor = not self._adjusted and self._has_numbers("factor")
        self._has_splits = "split" in table.columns
        self._splits = StatedSplits(
            table, self._number, summary, are_applied=self._adjusted or self._has_factor
        )
        self._payouts = StatedPayouts(table, self._number, summary)
        self._has_payouts = self._payouts.are_stated and not overruled
        self._is_normalised = not (self._adjusted or self._has_factor) and self._has_numbers("applied_factor")
        self._shift: timedelta | None = None
        self._zone = chosen_zone(options.timezone)
        self._signed = name_key(table.name("close")) in _SIGNED_COLUMNS
        self._days: dict[str, tuple[date | None, str]] = {}
        self.days_seen: set[date] = set()
        if "adj_close" in table.columns and not self._adjusted and not overruled:
            self._report_empty_adjusted_closes()
        if table.is_closes_only:
            message = "a column for each ticker was read as its closes, so there are no open-to-close returns"
            summary.note("closes_only", message, table.source)
        elif table.columns and not table.columns.keys() & {"open", "adj_open"}:
            summary.note(
                "no_opens",
                f"no open column, so no open-to-close returns ({option('column', 'open=NAME')})",
                table.source,
            )
        elif self._adjusted and not self._has_close and "adj_open" not in table.columns:
            summary.note("no_opens", "opens left out, as only the closes are adjusted", table.source)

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

    def day(self, row: Row, number: int) -> date | None:
        cell = self._date(row)
        if cell not in self._days:
            self._days[cell] = self._parse_day(cell, number)
        day, problem = self._days[cell]
        if problem:
            self._summary.skip(problem, self._table.where(number), cell)
        return day

    def _parse_day(self, cell: str, number: int) -> tuple[date | None, str]:
        moment = self._times.read(cell, number)
        if moment is None:
            return None, "unreadable date" if cell.strip() else "no date"
        calendar = trading_calendar()
        if not calendar.first_day.year <= moment.year <= calendar.last_day.year:
            return None, "outside the trading calendar"
        if has_unknown_zone(moment):
            if self._shift is None:
                self._shift = day_shift(
                    self._table, self._times, self._summary, keep_if_unsure=bool(self._zone)
                )
            moment += self._shift
        if isinstance(moment, datetime) and moment.tzinfo:
            self._summary.show(
                "zone", f"times go by their date in {self._zone or 'New York'}; a midnight by its own"
            )
        day = trading_date(moment, self._zone)
        if day is None:
            raise InputError(
                f"{self._table.where(number)}: {quote(cell)} is an evening in New York, and may be the next day's "
                f"midnight elsewhere; name the zone whose dates are meant with {option('timezone', 'UTC')} or "
                f"{option('timezone', 'America/New_York')}"
            )
        self.days_seen.add(day)
        if day > self._now.date() + FURTHEST_AHEAD:
            return None, "dated in the future"
        if day < calendar.first_day or not calendar.is_trading_day(day):
            return None, "not a trading day (a weekend or a holiday)"
        if calendar.close(day) > self._now:
            message = (
                "not closed yet, so these days' bars are provisional, and unused until they are sent again"
            )
            self._summary.note("day_not_closed", message, str(day))
        return day, ""

    def prices(self, row: Row, number: int) -> tuple[float, float, float, float, float] | None:
        """The open and close on the file's basis, the factor that put them there, the day's split and its payout."""
        open_cell, close_cell = self._open(row), self._close(row)
        opening, close, scale = self._number(open_cell, number), self._number(close_cell, number), 1.0
        if self._signed:
            opening, close = abs(opening), abs(close)
        if self._adjusted:
            close_cell = self._adj_close(row)
            adjusted = self._number(close_cell, number)
            scale = adjusted / close if is_usable_price(close) else math.nan
            opening, close = adjusted * (opening / close) if is_usable_price(close) else math.nan, adjusted
            if not is_usable_price(opening) and self._adj_open(row):
                opening = self._number(self._adj_open(row), number)
        elif self._has_factor:
            factor = self._number(self._factor(row), number)
            if not is_usable_price(factor):
                self._skip("no usable adjustment factor", number, self._factor(row))
                return None
            opening, close, scale = opening / factor, close / factor, 1 / factor
        elif self._is_normalised:
            factor = self._number(self._table.cell("applied_factor", row), number)
            scale = factor if is_usable_price(factor) else math.nan
        if not is_usable_price(close):
            self._skip("the close is missing, zero, negative or not a number", number, close_cell)
            return None
        if not is_usable_price(opening):
            opening = math.nan
            if open_cell.strip() and self._has_close:
                where = f"{self._table.where(number)}: {quote(open_cell)}"
                self._summary.note("bad_opens", "the open is unusable, so only the close was kept", where)
        split = self._splits.ratio(row, number) if self._has_splits else 1.0
        return (
            opening,
            close,
            scale,
            split,
            self._payouts.value(row, number) if self._has_payouts else math.nan,
        )

    def adjusted(self, series: PriceSeries, rows: NDArray[np.float64]) -> PriceSeries:
        """In the last day's dollars, and adjusted for what its rows state."""
        stated, closes = rows[:, _SCALE], series.closes
        if self._is_normalised and not _is_adjustment(stated):
            stated = np.ones_like(stated)
        factors = stated[~np.isnan(stated)]
        series = replace(series, raw_scale=float(np.nan_to_num(stated[0], nan=1.0)))
        if self._is_normalised and factors[-1] != 1:
            message = "prices were divided by each stock's last factor, which turns Qlib's back into dollars"
            self._summary.note("normalised_prices", message)
            series = series.scaled(1 / factors[-1])
        series = self._splits.applied(series, rows[:, _SPLIT], stated)
        scales = np.nan_to_num(stated, nan=1.0) * series.closes / closes
        return self._payouts.applied(series, rows[:, _PAYOUT], scales)

    def _skip(self, reason: str, number: int, cell: str) -> None:
        self._summary.skip(reason, self._table.where(number), cell)


def _is_adjustment(factors: NDArray[np.float64]) -> bool:
    """A column named `factor` may be a quant's signal. An adjustment is the same from most days to the next."""
    is_steady = np.isclose(factors[1:], factors[:-1], rtol=_STEADY_FACTOR, atol=0)
    return not np.isnan(factors).all() and 2 * int(is_steady.sum()) >= len(is_steady)


def _refuse_ambiguous_close(table: Table, options: ReadOptions) -> None:
    """A column named C, beside columns named like tickers, may be Citigroup and not the close."""
    if table.name("close").strip() != "C" or "close" in options.columns or "ticker" in table.columns:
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


def _require_daily(table: Table, days: list[date]) -> None:
    gaps = np.diff([day.toordinal() for day in days])
    for period, (shortest, longest) in _PERIODS.items():
        if len(gaps) >= 3 and np.mean((shortest <= gaps) & (gaps <= longest)) >= 0.8:
            raise InputError(
                f"{table.source} holds {period} prices, not daily ones ({days[0]}, {days[1]}, {days[2]}, ...); "
                "download it again with a daily interval"
            )


def _one_row_a_day(rows: NDArray[np.float64], table: Table, summary: Summary) -> NDArray[np.float64]:
    repeats = np.diff(rows[:, _DAY], prepend=0) == 0
    if not repeats.any():
        return rows
    prices = rows[:, [_OPEN, _CLOSE]]
    differs = ~np.isclose(prices, np.roll(prices, 1, axis=0), rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    conflicting = np.isin(rows[:, _DAY], rows[repeats & differs, _DAY])
    if conflicting.mean() > 0.5 and conflicting.sum() > 2:
        raise InputError(
            f"{table.where(int(rows[repeats & differs][0, _NUMBER]))} is a second price for its day, as are most "
            f"rows: these prices are not daily, or they are of several stocks ({option('column', 'ticker=NAME')})"
        )
    for number, day in rows[conflicting][:, [_NUMBER, _DAY]].astype(int).tolist():
        summary.skip(
            "different prices for one stock and day", table.where(number), str(date.fromordinal(day))
        )
    summary.already_there += int((repeats & ~conflicting).sum())
    return rows.compress(~repeats & ~conflicting, axis=0)
