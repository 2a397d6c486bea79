"""What a user can say to settle a file that is ambiguous."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Literal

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
    now: datetime = field(default_factory=lambda: datetime.now(UTC))
