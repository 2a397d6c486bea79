"""Checks the arguments that the command line's parser would check."""

from collections.abc import Sequence
from datetime import date, datetime
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.model.metadata import Span
from newsfactor.readers.cells.times import parse_day

Day = date | str | np.datetime64
FilePath = str | PathLike[str]


def day_of(value: Day, name: str) -> date:
    """An instant stands for its date in New York. A midnight stands for its own date, in any zone."""
    moment = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    if isinstance(moment, datetime) and moment is not pd.NaT:
        is_instant = moment.tzinfo is not None and moment.time() != datetime.min.time()
        return (moment.astimezone(EXCHANGE_ZONE) if is_instant else moment).date()
    day = parse_day(moment) if isinstance(moment, str) else moment
    if not isinstance(day, date) or day is pd.NaT:
        raise InputError(f"{name} must be a date, or a text like '2024-03-08', not {value!r}", field=name)
    return day


def optional_day(value: Day | None, name: str) -> date | None:
    return None if value is None else day_of(value, name)


def span_of(ends: tuple[Day, Day] | None, name: str) -> Span | None:
    if ends is None:
        return None
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"{name} must be a pair of days, (first, last), not {ends!r}", field=name)
    span = Span(*(day_of(end, name) for end in ends))
    if span.first > span.last:
        raise InputError(f"{name} ends on {span.last}, before it begins on {span.first}", field=name)
    return span


def path_of(value: FilePath) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"expected the path of a file, not {type(value).__name__}", field="path")
    return Path(value).expanduser()


def require_choice(value: object, name: str, choices: Sequence[object]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}", field=name)


def require_count(value: object, name: str, least: int = 1, most: float = np.inf) -> None:
    if not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}", field=name)
    require_number(value, name, least, most)


def require_number(value: object, name: str, least: float, most: float) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        allowed = f"{least} or more" if most == np.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a number {allowed}, not {value!r}", field=name)
