"""What the five kinds of data share: an import or a removal in progress, and the form of an export."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import TextIO

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.messages import Progress, first_few
from newsfactor.readers.summary import Summary
from newsfactor.store.transactions import Reader, Writer


@dataclass(frozen=True)
class ImportTask:
    """Rows on their way into the store, from files, a post or a pull. `summary` tells what became of them.

    The caller holds the transaction, so a refused import stores nothing.
    """

    db: Writer
    summary: Summary
    now: datetime


@dataclass(frozen=True)
class RemovalTask:
    """Both ends are included, and no `tickers` means all of them. Without a `writer`, it only counts."""

    db: Reader
    writer: Writer | None
    first: date
    last: date
    tickers: Sequence[str]
    progress: Progress

    @property
    def has_dates(self) -> bool:
        return (self.first, self.last) != (date.min, date.max)

    def covers(self, ticker: str) -> bool:
        return not self.tickers or ticker in self.tickers


@dataclass(frozen=True)
class Removal:
    """`count` is of rows, or of articles that counted, and `noun` names one. `days` are those that they were for.

    `restored` is the number of prices that count again, since those that replaced them have gone.
    """

    count: int
    noun: str
    tickers: Sequence[str]
    days: Sequence[date] = ()
    restored: int = 0

    @property
    def text(self) -> str:
        text = f"{self.count:,} {self.noun}{'' if self.count == 1 else 's'}"
        if self.tickers:
            text += f" ({first_few(self.tickers)})"
        if self.days:
            text += f", for the trading days from {min(self.days)} to {max(self.days)}"
        if self.restored:
            text += f", restoring {self.restored:,} that they replaced (a second removal takes those too)"
        return text


def write_csv(out: TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)


def exported_time(instant: datetime | None) -> str:
    if instant is None:
        return ""
    local = instant.astimezone(EXCHANGE_ZONE)
    # An import takes exactly midnight for a date without a time.
    return (instant.astimezone(UTC) if local.time() == time.min else local).isoformat()
