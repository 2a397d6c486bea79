"""The table of the five kinds of data, and what can be done with any of them.

An export is CSV that is safe in a spreadsheet and imports back to the same data. After a removal, stored forecasts go
on explaining themselves from what they were made with.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, Generic, TextIO, TypeVar

import pandas as pd

from newsfactor.errors import InputError
from newsfactor.market.records import normalise_ticker
from newsfactor.messages import Progress, option, silent
from newsfactor.operations.data.earnings import export_earnings, remove_earnings, store_earnings
from newsfactor.operations.data.news import export_news, remove_news, store_news
from newsfactor.operations.data.prices import export_prices, read_price_files, remove_prices, store_prices
from newsfactor.operations.data.quotes import export_quotes, remove_quotes, store_quotes
from newsfactor.operations.data.stocks import export_stocks, remove_stocks, store_stocks
from newsfactor.operations.data.tasks import ImportTask, Removal, RemovalTask
from newsfactor.readers.articles import read_articles
from newsfactor.readers.bodies import read_posted_rows
from newsfactor.readers.earnings import read_earnings
from newsfactor.readers.files import file_tables
from newsfactor.readers.formats.json_tables import JsonLimits
from newsfactor.readers.frames import frame_table
from newsfactor.readers.layouts import EARNINGS, NEWS, PRICES, QUOTES, STOCKS, Layout
from newsfactor.readers.options import KindName, ReadOptions
from newsfactor.readers.prices.bars import read_prices
from newsfactor.readers.quotes import read_quotes
from newsfactor.readers.stocks import read_stocks
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Table
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader, Writer

Item = TypeVar("Item")


@dataclass(frozen=True)
class DataKind(Generic[Item]):
    """`read_files` takes the place of `read` where files are read in the light of what is stored."""

    layout: Layout
    read: Callable[[Iterable[Table]], Iterable[Item]]
    store: Callable[[ImportTask, Iterable[Item]], object]
    export: Callable[[Reader, TextIO], None]
    remove: Callable[[RemovalTask], Removal]
    read_files: Callable[[ImportTask, Iterable[Table]], Iterable[Item]] | None = None


KINDS: dict[KindName, DataKind[Any]] = {
    "stocks": DataKind(STOCKS, read_stocks, store_stocks, export_stocks, remove_stocks),
    "prices": DataKind(PRICES, read_prices, store_prices, export_prices, remove_prices, read_price_files),
    "news": DataKind(NEWS, read_articles, store_news, export_news, remove_news),
    "quotes": DataKind(QUOTES, read_quotes, store_quotes, export_quotes, remove_quotes),
    "earnings": DataKind(EARNINGS, read_earnings, store_earnings, export_earnings, remove_earnings),
}


def import_files(
    db: Writer, name: KindName, paths: Sequence[Path], options: ReadOptions, progress: Progress = silent
) -> Summary:
    """Rows are stored as they are read, so that an archive need not fit in memory."""
    kind, task = KINDS[name], ImportTask(db, Summary(), options.now)
    with file_tables(paths, kind.layout, options, task.summary, progress) as tables:
        kind.store(task, kind.read_files(task, tables) if kind.read_files else kind.read(tables))
    task.summary.require_usable_rows()
    return task.summary


def import_body(
    store: Store,
    name: KindName,
    body: bytes,
    *,
    ticker: str | None,
    now: datetime,
    limits: JsonLimits,
    dry_run: bool = False,
) -> Summary:
    """The body is read whole before the write lock is taken. It may ask for a dry run itself."""
    kind = KINDS[name]
    posted = read_posted_rows(body, kind.layout, kind.read, ticker=ticker, now=now, limits=limits)
    with store.writing(dry_run=dry_run or posted.dry_run) as db:
        kind.store(ImportTask(db, posted.summary, now), posted.rows)
    return posted.summary


def read_frame(name: KindName, frame: pd.DataFrame, options: ReadOptions) -> tuple[list[Any], Summary]:
    """What an import of the frame would be given to store."""
    kind = KINDS[name]
    table = frame_table(frame, kind.layout, options)
    rows = list(kind.read([table]))
    table.summary.require_usable_rows()
    return rows, table.summary


@dataclass(frozen=True)
class Selection:
    """Both ends are included. No tickers means all of them."""

    kind: KindName
    first: date = date.min
    last: date = date.max
    tickers: Sequence[str] = ()


def preview_removal(db: Reader, selection: Selection, progress: Progress = silent) -> Removal:
    return _remove_or_count(db, selection, None, progress)


def remove(db: Writer, selection: Selection, progress: Progress = silent) -> Removal:
    return _remove_or_count(db, selection, db, progress)


def _remove_or_count(db: Reader, selection: Selection, writer: Writer | None, progress: Progress) -> Removal:
    first, last = selection.first, selection.last
    if first > last:
        raise InputError(f"{option('start', first)} is after {option('end', last)}", field="from")
    tickers = sorted({db.ticker_history().today(normalise_ticker(ticker)) for ticker in selection.tickers})
    return KINDS[selection.kind].remove(RemovalTask(db, writer, first, last, tickers, progress))
