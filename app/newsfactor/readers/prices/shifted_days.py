"""Finds the day of daily bars that are stamped with a clock time in an unknown zone.

Some programs write each bar's midnight or close in the computer's own time, which may fall on the day before or
the day after. The exchange's weekends and holidays show which.
"""

from datetime import UTC, datetime, time, timedelta

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import option
from newsfactor.readers.cells.times import TimeReader, is_evening_hour
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Table

_DAY = timedelta(days=1)
# A long history may have a few bars on days when the exchange was closed.
_STRAY_SHARE = 0.02


def has_unknown_zone(moment: object) -> bool:
    return isinstance(moment, datetime) and moment.tzinfo is None and moment.time() != time()


def day_shift(table: Table, times: TimeReader, summary: Summary, *, keep_if_unsure: bool) -> timedelta:
    """What to add to those of the table's times that have an unknown zone."""
    numbers = {cell: number for number, cell in table.values("date")}
    moments = ((times.read(cell, number), number) for cell, number in numbers.items())
    stamps = {
        each: number for each, number in moments if isinstance(each, datetime) and has_unknown_zone(each)
    }
    calendar = trading_calendar()
    stamps = {
        each: at
        for each, at in stamps.items()
        if calendar.first_day.year <= each.year <= calendar.last_day.year
    }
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
        summary.note("shifted_days", message, table.source)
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
