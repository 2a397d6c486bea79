"""Checks whole columns of news at once. What passes needs none of the rules for odd cells, and is read far faster."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import repeat
from operator import add
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.market.calendar import trading_calendar

# An ISO time with its offset. A midnight may be a date, so it does not pass.
_TIME = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)$"
_MIDNIGHT = "00:00:00"
# Printable ASCII words, one space apart, with no markup, entity or mark of a cut, and no guard against formulas.
_TITLE = r"^[!-&(-:=-\\^-~]( ?[!-:=-\\^-~])*$"
# The exchange has never been closed for this long since the calendar begins.
_LONGEST_CLOSURE = timedelta(days=10)
_UNIX_EPOCH = datetime.fromtimestamp(0, UTC)


class CleanTimes(NamedTuple):
    """A session and an instant for every cell, which mean nothing where it is not clean."""

    is_clean: NDArray[np.bool_]
    sessions: list[date]
    instants: list[datetime]


def clean_times(cells: Sequence[str], latest: datetime) -> CleanTimes | None:
    """Those that are whole ISO times, within the calendar and up to `latest`. None if there are none."""
    calendar, texts = trading_calendar(), _arrow(cells)
    is_shaped = pc.and_not(pc.match_substring_regex(texts, _TIME), pc.match_substring(texts, _MIDNIGHT))
    try:
        times = pc.if_else(is_shaped, texts, None).cast(pa.timestamp("us", "UTC"))
    except pa.ArrowInvalid:
        return None
    stamps = times.to_numpy(zero_copy_only=False)
    latest = min(latest, calendar.close(calendar.last_day) - _LONGEST_CLOSURE)
    is_clean = (_numpy_time(calendar.close(calendar.first_day)) < stamps) & (stamps <= _numpy_time(latest))
    if not is_clean.any():
        return None
    stamps = np.where(is_clean, stamps, stamps[is_clean][0])
    days = calendar.days(stamps.min().item().date(), stamps.max().item().date() + _LONGEST_CLOSURE)
    closes = np.array([_numpy_time(calendar.close(day)) for day in days])
    sessions = np.array(days, object)[np.searchsorted(closes, stamps, side="right")]
    since_1970 = stamps.view("timedelta64[us]").tolist()
    return CleanTimes(is_clean, sessions.tolist(), list(map(add, repeat(_UNIX_EPOCH), since_1970)))


def are_clean_titles(cells: Sequence[str]) -> NDArray[np.bool_]:
    """Whether each is a title as it stands."""
    return np.asarray(pc.match_substring_regex(_arrow(cells), _TITLE), bool)


def _arrow(cells: Sequence[str]) -> pa.Array:
    try:
        return pa.array(cells, pa.large_string())
    except UnicodeEncodeError:
        # Half an emoji is no text to Arrow, and no clean cell either.
        return pa.array([cell if cell.isascii() else "" for cell in cells], pa.large_string())


def _numpy_time(instant: datetime) -> np.datetime64:
    return np.datetime64(instant.astimezone(UTC).replace(tzinfo=None), "us")
