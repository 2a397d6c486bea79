"""How many quotes and earnings dates are stored."""

from dataclasses import dataclass
from datetime import date

from newsfactor.store.reader import Reader


@dataclass(frozen=True)
class StoredRows:
    first: date
    last: date
    rows: int
    stocks: int


def quote_status(db: Reader) -> StoredRows | None:
    counts = db.quote_records.counts().values()
    if not counts:
        return None
    first, last = min(each.first for each in counts), max(each.last for each in counts)
    return StoredRows(first, last, sum(each.quotes for each in counts), len(counts))


def earnings_status(db: Reader) -> StoredRows | None:
    reports = db.reports()
    if not reports:
        return None
    return StoredRows(reports[0].day, reports[-1].day, len(reports), len({each.ticker for each in reports}))
