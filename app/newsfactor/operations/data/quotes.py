"""Stores, exports and removes quotes."""

from collections.abc import Iterable
from itertools import islice
from operator import attrgetter
from typing import TextIO

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.market.quotes import Quote, QuoteChanges
from newsfactor.operations.data.tasks import ImportTask, Removal, RemovalTask, exported_time, write_csv
from newsfactor.readers.summary import MAX_SHOWN
from newsfactor.store.transactions import Reader, Writer

_QUOTES_A_BATCH = 250_000


def store_quotes(task: ImportTask, quotes: Iterable[Quote]) -> None:
    db, summary, remaining = task.db, task.summary, iter(quotes)
    while batch := list(islice(remaining, _QUOTES_A_BATCH)):
        changes = _without_exported(db, db.quote_records.changes(batch))
        db.quote_records.put(changes)
        summary.count(len(batch), len(changes.added), len(changes.replacing))
        earliest, latest = min(batch, key=attrgetter("time")), max(batch, key=attrgetter("time"))
        summary.extend_span([earliest.session, latest.session])
        for instant, ticker, price, *_ in batch[:MAX_SHOWN]:
            local = instant.astimezone(EXCHANGE_ZONE)
            summary.show("first rows", f"{local:%Y-%m-%d %H:%M} New York  {ticker}  {price:g}")


def _without_exported(db: Writer, changes: QuoteChanges) -> QuoteChanges:
    """An export gives quotes adjusted. Imported again, they must not replace those that came as traded."""
    if not changes.replacing:
        return changes
    sessions = [quote.session for quote in changes.replacing]
    stored = db.quotes(min(sessions), max(sessions))
    exported = set(zip(stored["time"].dt.to_pydatetime(), stored["ticker"], stored["price"], strict=True))
    others = [each for each in changes.replacing if (each.time, each.ticker, each.price) not in exported]
    return changes._replace(replacing=others)


def export_quotes(db: Reader, out: TextIO) -> None:
    rows = ((exported_time(each.time), each.ticker, each.price) for each in db.quote_records.each())
    write_csv(out, ("time", "ticker", "price"), rows)


def remove_quotes(task: RemovalTask) -> Removal:
    """They go by their session."""
    stored = task.db.quote_records.counts(task.first, task.last)
    removed = sorted(filter(task.covers, stored))
    if task.writer:
        task.writer.quote_records.delete(removed, task.first, task.last)
    days = [day for ticker in removed for day in (stored[ticker].first, stored[ticker].last)]
    return Removal(sum(stored[ticker].quotes for ticker in removed), "quote", removed, days)
