"""Imports and stores quotes and earnings dates. The caller holds the transaction."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice
from operator import attrgetter
from pathlib import Path

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.market.earnings import Report
from newsfactor.market.quotes import Quote, QuoteChanges
from newsfactor.messages import Progress
from newsfactor.readers.earnings import read_earnings
from newsfactor.readers.files import file_tables
from newsfactor.readers.layouts import EARNINGS, QUOTES
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.quotes import read_quotes
from newsfactor.readers.summary import MAX_SHOWN, Summary
from newsfactor.store.transactions import Writer

_QUOTES_A_BATCH = 250_000


def import_quotes(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    summary = Summary()
    with file_tables(paths, QUOTES, options, summary, progress) as tables:
        store_quotes(db, (each for table in tables for each in read_quotes(table, options, summary)), summary)
    summary.require_usable_rows()
    return summary


def import_earnings(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    summary = Summary()
    with file_tables(paths, EARNINGS, options, summary, progress) as tables:
        reports = [report for table in tables for report in read_earnings(table, options, summary)]
    summary.require_usable_rows()
    store_earnings(db, reports, summary, options.now)
    return summary


def store_quotes(db: Writer, quotes: Iterable[Quote], summary: Summary) -> None:
    remaining = iter(quotes)
    while batch := list(islice(remaining, _QUOTES_A_BATCH)):
        changes = _without_exported(db, db.quote_records.changes(batch))
        db.quote_records.put(changes)
        summary.count(len(batch), len(changes.added), len(changes.replacing))
        summary.extend_span([end(batch, key=attrgetter("time")).session for end in (min, max)])
        for time, ticker, price, *_ in batch[:MAX_SHOWN]:
            local = time.astimezone(EXCHANGE_ZONE)
            summary.show("first rows", f"{local:%Y-%m-%d %H:%M} New York  {ticker}  {price:g}")


def _without_exported(db: Writer, changes: QuoteChanges) -> QuoteChanges:
    """An export gives quotes adjusted. Imported again, they must not replace those that came as traded."""
    if not changes.replacing:
        return changes
    sessions = [quote.session for quote in changes.replacing]
    stored = db.quotes(min(sessions), max(sessions))
    exported = set(zip(stored["time"].dt.to_pydatetime(), stored["ticker"], stored["price"], strict=True))
    return changes._replace(replacing=[quote for quote in changes.replacing if quote[:3] not in exported])


def store_earnings(db: Writer, reports: Sequence[Report], summary: Summary, now: datetime) -> None:
    if not reports:
        return
    changes = db.add_earnings(reports, now)
    summary.count(len(reports), len(changes.added), len(changes.replacing))
    summary.extend_span(report.day for report in reports)
    for day, ticker, when in reports[:MAX_SHOWN]:
        summary.show("first rows", f"{day} {ticker}  {when or 'time not known'}")
    for day, ticker, _ in sorted(changes.withdrawn):
        summary.note("earnings_moved", "dates that gave way to a nearby new one", f"{ticker} {day}")
