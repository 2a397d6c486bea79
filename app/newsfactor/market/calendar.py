"""NYSE trading days, the window of news that belongs to each, and gaps in a run of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import groupby
from typing import Literal
from zoneinfo import ZoneInfo

import exchange_calendars

from newsfactor.errors import InputError

EXCHANGE_ZONE = ZoneInfo("America/New_York")
FIRST_YEAR = 1970
YEARS_AHEAD = 5
# A machine can start with its clock years behind, and the calendar is built only once.
_EARLIEST_PRESENT = 2026

# What depends on the time is handed a clock, so that a replay can run on any day.
Clock = Callable[[], datetime]


def utc_now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Window:
    """Where a day's news begins, and how long before the open it is cut off."""

    start: Literal["previous_close", "previous_cutoff"] = "previous_close"
    minutes_before_open: int = 5


class TradingCalendar:
    """Trading days with their opens and closes. All instants are aware, in UTC."""

    def __init__(self, last_year: int) -> None:
        schedule = exchange_calendars.get_calendar(
            "XNYS", start=f"{FIRST_YEAR}-01-01", end=f"{last_year}-12-31"
        ).schedule
        self._days: list[date] = list(schedule.index.date)
        self._opens: list[datetime] = list(schedule["open"].dt.tz_convert(UTC).dt.to_pydatetime())
        self._closes: list[datetime] = list(schedule["close"].dt.tz_convert(UTC).dt.to_pydatetime())
        self._positions = {day: position for position, day in enumerate(self._days)}
        # The outermost days are held back, so that every day in range has a neighbour on each side.
        self.first_day, self.last_day = self._days[1], self._days[-2]

    def is_trading_day(self, day: date) -> bool:
        return day in self._positions

    def require_trading_day(self, day: date) -> date:
        if not self.is_trading_day(self._in_range(day)):
            raise InputError(
                f"{day} is not a trading day; the next trading day is {self.next_day(day)}", field="date"
            )
        return day

    def days(self, first: date, last: date) -> list[date]:
        """The trading days from `first` to `last`, both included."""
        return self._days[
            bisect_left(self._days, max(first, self.first_day)) : bisect_right(self._days, last)
        ]

    def next_day(self, day: date) -> date:
        """The first trading day after `day`."""
        return self._days[bisect_right(self._days, self._in_range(day))]

    def previous_day(self, day: date, count: int = 1) -> date:
        """The `count`-th trading day before `day`, or the calendar's earliest."""
        return self._days[max(bisect_left(self._days, self._in_range(day)) - count, 0)]

    def open(self, day: date) -> datetime:
        return self._opens[self._positions[day]]

    def close(self, day: date) -> datetime:
        return self._closes[self._positions[day]]

    def session_of(self, instant: datetime) -> date:
        """The trading day whose close is the first one after `instant`."""
        self._in_range(instant.date())
        return self._days[bisect_right(self._closes, instant)]

    def is_outside_hours(self, instant: datetime) -> bool:
        """Whether `instant` is at or after a close, and before the next open."""
        return instant < self.open(self.session_of(instant))

    def cutoff(self, day: date, window: Window) -> datetime:
        return self.open(day) - timedelta(minutes=window.minutes_before_open)

    def window_start(self, day: date, window: Window) -> datetime:
        previous = self.previous_day(day)
        return self.close(previous) if window.start == "previous_close" else self.cutoff(previous, window)

    def upcoming_day(self, now: datetime, window: Window) -> date:
        """The first trading day whose cutoff is still ahead."""
        day = self.session_of(now)
        return day if now < self.cutoff(day, window) else self.next_day(day)

    def _in_range(self, day: date) -> date:
        if not self.first_day <= day <= self.last_day:
            raise InputError(
                f"{day} is outside the trading calendar ({self.first_day} to {self.last_day})", field="date"
            )
        return day


@cache
def trading_calendar() -> TradingCalendar:
    return TradingCalendar(max(datetime.now(UTC).year, _EARLIEST_PRESENT) + YEARS_AHEAD)


def in_new_york(instant: datetime) -> str:
    return f"{instant.astimezone(EXCHANGE_ZONE):%Y-%m-%d %H:%M} New York time"


@dataclass(frozen=True)
class Gap:
    """A run of trading days with nothing stored."""

    first: date
    last: date
    days: int


def find_gaps(days: Sequence[date], empty: Sequence[bool]) -> list[Gap]:
    runs = groupby(zip(days, empty, strict=True), key=lambda pair: pair[1])
    empty_runs = ([day for day, _ in run] for is_empty, run in runs if is_empty)
    return [Gap(run[0], run[-1], len(run)) for run in empty_runs]
