"""What a user can say to settle a file that is ambiguous."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Literal

KindName = Literal["stocks", "prices", "news", "quotes", "earnings"]
DateOrder = Literal["mdy", "dmy", "ymd"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class ReadOptions:
    """`columns` maps a role, such as `close`, to a column's name or its number, counted from 1."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    ticker: str | None = None
    timezone: str | None = None
    morning_edition: bool = False
    # The trading day that articles with no date count for.
    day: date | None = None
    # The articles are handed in as that day's morning, to be forecast from.
    for_forecast: bool = False
    # Articles dated ahead of `now` are kept with a note, and not set aside.
    keep_future: bool = False
    # A revised article counts from its first time, and not from its update.
    first_times: bool = False
    # A time of 00:00:00 is a time, and not a date.
    exact_midnight: bool = False
    # The publishers whose times are New York's clock, though they are given as UTC.
    new_york_clock: Sequence[str] = ()
    # A quote with no time is from `now`, as in a post.
    untimed_is_now: bool = False
    now: datetime = field(default_factory=lambda: datetime.now(UTC))
