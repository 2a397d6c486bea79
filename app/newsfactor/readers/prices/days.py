"""Finds the trading day of each daily bar, however its vendor has stamped it."""

from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import option
from newsfactor.readers.cells.times import TimeReader, chosen_zone, is_evening_hour, trading_date
from newsfactor.readers.summary import quote
from newsfactor.readers.table import Row, Table

_DAY = timedelta(days=1)
# A long history may have a few bars on days when the exchange was closed.
_STRAY_SHARE = 0.02
# Prices of a day that has not closed are kept with a warning; this far ahead the date itself must be wrong.
_FURTHEST_AHEAD = timedelta(days=31)
# The usual calendar days between two bars.
_PERIODS = {"weekly": (5, 9), "monthly": (26, 35), "quarterly": (85, 95)}


class DayReader:
    def __init__(self, table: Table) -> None:
        self._table, self._summary, self._now = table, table.summary, table.options.now
        self._times, self._date = TimeReader(table, ("date",)), table.getter("date")
        self._zone = chosen_zone(table.options.timezone)
        self._shift: timedelta | None = None
        # By cell: its day, or why it has none.
        self._days: dict[str, tuple[date | None, str]] = {}
        self._seen: set[date] = set()

    def read(self, row: Row, number: int) -> date | None:
        """None if the row is set aside."""
        cell = self._date(row)
        if cell not in self._days:
            self._days[cell] = self._parse_day(cell, number)
        day, problem = self._days[cell]
        if problem:
            self._table.set_aside(problem, number, cell)
        return day

    def _parse_day(self, cell: str, number: int) -> tuple[date | None, str]:
        moment = self._times.read(cell, number)
        if moment is None:
            return None, "unreadable date" if cell.strip() else "no date"
        calendar = trading_calendar()
        if not calendar.first_day.year <= moment.year <= calendar.last_day.year:
            return None, "outside the trading calendar"
        if _has_unknown_zone(moment):
            if self._shift is None:
                self._shift = _day_shift(self._table, self._times, keep_if_unsure=bool(self._zone))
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
        self._seen.add(day)
        if day > self._now.date() + _FURTHEST_AHEAD:
            return None, "dated in the future"
        if day < calendar.first_day or not calendar.is_trading_day(day):
            return None, "not a trading day (a weekend or a holiday)"
        if calendar.close(day) > self._now:
            message = (
                "not closed yet, so these days' bars are provisional, and unused until they are sent again"
            )
            self._summary.note("day_not_closed", message, str(day))
        return day, ""

    def require_daily(self) -> None:
        """Once all rows are read."""
        days = sorted(self._seen)
        gaps = np.diff([day.toordinal() for day in days])
        for period, (shortest, longest) in _PERIODS.items():
            if len(gaps) >= 3 and np.mean((shortest <= gaps) & (gaps <= longest)) >= 0.8:
                raise InputError(
                    f"{self._table.source} holds {period} prices, not daily ones "
                    f"({days[0]}, {days[1]}, {days[2]}, ...); download it again with a daily interval"
                )


def _has_unknown_zone(moment: object) -> bool:
    return isinstance(moment, datetime) and moment.tzinfo is None and moment.time() != time()


def _day_shift(table: Table, times: TimeReader, *, keep_if_unsure: bool) -> timedelta:
    """What to add to those of the table's times that have an unknown zone.

    Some programs write each bar's midnight or close in the computer's own time, which may fall on the day before or
    the day after. The exchange's weekends and holidays show which.
    """
    calendar = trading_calendar()
    years = range(calendar.first_day.year, calendar.last_day.year + 1)
    # Each with the number of its row.
    stamps: dict[datetime, int] = {}
    for cell, number in {cell: number for number, cell in table.values("date")}.items():
        moment = times.read(cell, number)
        if isinstance(moment, datetime) and _has_unknown_zone(moment) and moment.year in years:
            stamps[moment] = number
    first = min(stamps)
    shift = _DAY if first.hour >= 12 else -_DAY
    strays, strays_if_shifted = (
        sum(not calendar.is_trading_day((stamp + by).date()) for stamp in stamps)
        for by in (timedelta(), shift)
    )
    # One day alone on a holiday may be a job that ran as usual, and saved the last close again.
    has_several_days = len({stamp.date() for stamp in stamps}) > 1
    if has_several_days and strays_if_shifted < strays and strays_if_shifted <= _STRAY_SHARE * len(stamps):
        side = "after" if shift == _DAY else "before"
        message = (
            f"each bar was taken for the day {side} its stamp, as only then do they fall on trading days"
        )
        table.summary.note("shifted_days", message, table.source)
        return shift
    is_unsure = strays == strays_if_shifted == 0 and all(map(_may_be_a_midnight, stamps))
    if is_unsure and not keep_if_unsure:
        raise InputError(
            f"{table.where(stamps[first])}: {first} is an evening in no stated zone, and may stand for the next "
            f"day; write dates alone, or keep the dates as written with {option('timezone', 'America/New_York')}"
        )
    return timedelta()


def _may_be_a_midnight(stamp: datetime) -> bool:
    is_close_in_utc = stamp.replace(tzinfo=UTC) == trading_calendar().close(stamp.date())
    return is_evening_hour(stamp) and not is_close_in_utc
