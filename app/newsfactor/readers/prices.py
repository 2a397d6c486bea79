"""Reads daily prices, and puts each stock's opens and closes on one basis."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.basis import Series
from newsfactor.market.calendar import trading_calendar
from newsfactor.option_names import option
from newsfactor.readers.numbers import NumberReader
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.securities import Securities
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import Row, Table, name_key
from newsfactor.readers.times import TimeReader, trading_date

# Prices of a day that has not closed are kept with a warning; this far ahead the date itself must be wrong.
FURTHEST_AHEAD = timedelta(days=31)
# No traded price comes near these; within them, ratios and rescaling cannot overflow.
PRICE_RANGE = (1e-12, 1e15)

_PRICE_ROLES = ("close", "open", "adj_close", "adj_open")
# CRSP marks the midpoint of bid and ask, on a day without trades, by a minus sign.
_SIGNED_COLUMNS = ("prc", "dlyprc")
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)")
_PERIODS = {"weekly": (5, 9), "monthly": (26, 35), "quarterly": (85, 95)}
_NUMBER, _DAY, _OPEN, _CLOSE, _SCALE, _SPLIT = range(6)


def read_prices(table: Table, options: ReadOptions, summary: Summary) -> Iterator[Series]:
    """Rows come in any order, so a table is gathered first, at 48 bytes a row."""
    securities = Securities(table, options.ticker, summary)
    reader = _RowReader(table, options, summary)
    gathered: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    for number, row in table.counted_rows(summary, pad=False):
        day = reader.day(row, number)
        security = securities.identify(row, number, day) if day else None
        if day and security and (prices := reader.prices(row, number)):
            gathered[security].extend((number, day.toordinal(), *prices))
    _require_daily(table, sorted(reader.days_seen))
    for security, ticker in securities.tickers(list(gathered)).items():
        rows = np.array(gathered.pop(security)).reshape(-1, 6)
        rows = _one_row_a_day(rows[np.argsort(rows[:, _DAY], kind="stable")], table, summary)
        if len(rows):
            yield _adjusted(ticker, rows)


def _usable(price: float) -> bool:
    return PRICE_RANGE[0] < price < PRICE_RANGE[1]


class _RowReader:
    def __init__(self, table: Table, options: ReadOptions, summary: Summary) -> None:
        self._table, self._summary, self._now = table, summary, options.now
        self._times = TimeReader(table, ("date",), options.date_order)
        self._number = NumberReader(table, _PRICE_ROLES, options.decimal).read
        self._date, self._open, self._close, self._adj_open, self._adj_close, self._split, self._factor = map(
            table.getter, ("date", "open", "close", "adj_open", "adj_close", "split", "factor")
        )
        # A close that the user names is the one wanted, whatever else the file offers.
        overruled = "close" in options.columns and "adj_close" not in options.columns
        self._adjusted = not overruled and self._has_numbers("adj_close")
        self._has_close = "close" in table.columns
        self._has_factor = not self._adjusted and self._has_numbers("factor")
        self._has_splits = not self._adjusted and not self._has_factor and "split" in table.columns
        self._signed = name_key(table.name("close")) in _SIGNED_COLUMNS
        self._days: dict[str, tuple[date | None, str]] = {}
        self.days_seen: set[date] = set()
        if table.columns and not table.columns.keys() & {"open", "adj_open"}:
            summary.note(
                "no_opens",
                f"no open column, so no open-to-close returns ({option('column', 'open=NAME')})",
                table.source,
            )
        elif self._adjusted and not self._has_close and "adj_open" not in table.columns:
            summary.note("no_opens", "opens left out, as only the closes are adjusted", table.source)

    def _has_numbers(self, role: str) -> bool:
        cells = self._table.values(role) if role in self._table.columns else ()
        return any(_usable(self._number(cell, number)) for number, cell in cells)

    def day(self, row: Row, number: int) -> date | None:
        cell = self._date(row)
        if cell not in self._days:
            self._days[cell] = self._judge_day(cell, number)
        day, problem = self._days[cell]
        if problem:
            self._summary.skip(problem, self._table.where(number), cell)
        return day

    def _judge_day(self, cell: str, number: int) -> tuple[date | None, str]:
        moment = self._times.read(cell, number)
        if moment is None:
            return None, "unreadable date" if cell.strip() else "no date"
        calendar = trading_calendar()
        if not calendar.first_day.year <= moment.year <= calendar.last_day.year:
            return None, "outside the trading calendar"
        day = trading_date(moment)
        self.days_seen.add(day)
        if day > self._now.date() + FURTHEST_AHEAD:
            return None, "dated in the future"
        if day < calendar.first_day or not calendar.is_trading_day(day):
            return None, "not a trading day (a weekend or a holiday)"
        if calendar.close(day) > self._now:
            self._summary.note("day_not_closed", "not closed yet, so send these days again later", str(day))
        return day, ""

    def prices(self, row: Row, number: int) -> tuple[float, float, float, float] | None:
        """The open and close on the file's basis, the factor that put them there, and the day's split."""
        open_cell, close_cell = self._open(row), self._close(row)
        opening, close, scale = self._number(open_cell, number), self._number(close_cell, number), 1.0
        if self._signed:
            opening, close = abs(opening), abs(close)
        if self._adjusted:
            close_cell = self._adj_close(row)
            adjusted = self._number(close_cell, number)
            scale = adjusted / close if _usable(close) else math.nan
            opening, close = adjusted * (opening / close) if _usable(close) else math.nan, adjusted
            if not _usable(opening) and self._adj_open(row):
                opening = self._number(self._adj_open(row), number)
        elif self._has_factor:
            factor = self._number(self._factor(row), number)
            if not _usable(factor):
                self._skip("no usable adjustment factor", number, self._factor(row))
                return None
            opening, close, scale = opening / factor, close / factor, 1 / factor
        if not _usable(close):
            self._skip("the close is missing, zero, negative or not a number", number, close_cell)
            return None
        if not _usable(opening):
            opening = math.nan
            if open_cell.strip() and self._has_close:
                where = f"{self._table.where(number)}: {quote(open_cell)}"
                self._summary.note("bad_opens", "the open is unusable, so only the close was kept", where)
        return opening, close, scale, self._split_ratio(row, number) if self._has_splits else 1.0

    def _split_ratio(self, row: Row, number: int) -> float:
        cell = self._split(row).strip()
        parts = _RATIO.fullmatch(cell)
        ratio = float(parts[1]) / (float(parts[2]) or math.nan) if parts else self._number(cell, number)
        return ratio if 1e-4 <= ratio <= 1e4 else 1.0

    def _skip(self, reason: str, number: int, cell: str) -> None:
        self._summary.skip(reason, self._table.where(number), cell)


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
    disputed = np.isin(rows[:, _DAY], rows[repeats & differs, _DAY])
    if disputed.mean() > 0.5 and disputed.sum() > 2:
        raise InputError(
            f"{table.where(int(rows[repeats & differs][0, _NUMBER]))} is a second price for its day, as are most "
            f"rows: these prices are not daily, or they are of several stocks ({option('column', 'ticker=NAME')})"
        )
    for number, day in rows[disputed][:, [_NUMBER, _DAY]].astype(int).tolist():
        summary.skip(
            "different prices for one stock and day", table.where(number), str(date.fromordinal(day))
        )
    summary.already_there += int((repeats & ~disputed).sum())
    return rows.compress(~repeats & ~disputed, axis=0)


def _adjusted(ticker: str, rows: NDArray[np.float64]) -> Series:
    """Divides the prices before each split by its ratio, unless they show that the vendor has done so."""
    opens, closes, stated = rows[:, _OPEN], rows[:, _CLOSE], rows[:, _SPLIT]
    nights = np.log(np.where(np.isnan(opens), closes, opens) / np.append(np.nan, closes[:-1]))
    splits = np.where(np.abs(nights) < np.abs(nights + np.log(stated)), 1.0, stated)
    with np.errstate(over="ignore", under="ignore"):
        later = np.cumprod(splits[::-1])[::-1] / splits
        overall = stated.prod()
    if not all(map(_usable, (overall, later.min(), later.max()))):
        raise InputError(
            f"the split ratios of {ticker} cannot be right: a day without a split has 1, 0 or nothing"
        )
    days = (rows[:, _DAY] - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    raw_scale = float(np.nan_to_num(rows[0, _SCALE] / overall, nan=1.0))
    return Series(ticker, days, opens / later, closes / later, raw_scale)
