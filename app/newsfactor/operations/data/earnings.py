"""Stores, exports and removes the dates of earnings reports."""

from collections.abc import Iterable
from typing import TextIO

from newsfactor.market.earnings import EarningsReport
from newsfactor.operations.data.tasks import ImportTask, Removal, RemovalTask, write_csv
from newsfactor.readers.summary import MAX_SHOWN
from newsfactor.store.transactions import Reader


def store_earnings(task: ImportTask, rows: Iterable[EarningsReport]) -> None:
    """All at once, so that none of the dates displaces another."""
    reports, summary = list(rows), task.summary
    if not reports:
        return
    changes = task.db.add_earnings(reports, task.now)
    summary.count(len(reports), len(changes.added), len(changes.replacing))
    summary.extend_span(report.day for report in reports)
    for day, ticker, when in reports[:MAX_SHOWN]:
        summary.show("first rows", f"{day} {ticker}  {when or 'time not known'}")
    for day, ticker, _ in sorted(changes.withdrawn):
        summary.note("earnings_moved", "dates that gave way to a nearby new one", f"{ticker} {day}")


def export_earnings(db: Reader, out: TextIO) -> None:
    write_csv(out, ("date", "ticker", "when"), db.reports())


def remove_earnings(task: RemovalTask) -> Removal:
    reports = [report for report in task.db.reports(task.first, task.last) if task.covers(report.ticker)]
    if task.writer:
        task.writer.delete_earnings(reports)
    tickers = sorted({report.ticker for report in reports})
    return Removal(len(reports), "earnings date", tickers, [report.day for report in reports])
