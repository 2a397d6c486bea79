"""Stores, exports and removes the list of stocks."""

import csv
from collections import Counter
from collections.abc import Iterable
from typing import TextIO

from newsfactor.errors import InputError
from newsfactor.market.records import (
    Stock,
)
from newsfactor.messages import option
from newsfactor.operations.data.renaming import stock_under_todays_ticker
from newsfactor.operations.data.tasks import ImportTask, Removal, RemovalTask
from newsfactor.readers.stocks import ALIAS_SEPARATOR, StockRow
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import guard
from newsfactor.store.transactions import Reader


def store_stocks(task: ImportTask, rows: Iterable[StockRow]) -> None:
    """A column that a file lacks keeps its stored value, so a file of aliases alone can be added.

    The spans that an import gives a stock, on however many rows, take the place of its stored ones.
    """
    summary, stored = task.summary, {stock.ticker: stock for stock in task.db.imported_stocks()}
    stocks: dict[str, Stock] = {}
    # For each stock, the rows of this import that changed it.
    changing_rows: Counter[str] = Counter()
    with_spans: set[str] = set()
    for written in rows:
        row = written._replace(stock=stock_under_todays_ticker(task, written.stock))
        ticker = row.stock.ticker
        stock = row.applied_to(stocks.get(ticker) or stored.get(ticker), add_spans=ticker in with_spans)
        changing_rows[ticker] += stock != stocks.get(ticker)
        stocks[ticker] = stock
        if row.has_spans:
            with_spans.add(ticker)
        summary.show("first rows", _line(row.stock))
    changed = [stock for ticker, stock in stocks.items() if stock != stored.get(ticker)]
    for stock in changed:
        _count_change(stored.get(stock.ticker), stock, changing_rows[stock.ticker], summary)
    summary.already_there = summary.read - summary.set_aside_count - summary.added - summary.replaced
    task.db.put_stocks(changed)


def _count_change(old: Stock | None, new: Stock, rows: int, summary: Summary) -> None:
    """A new stock adds a row for each of its spans. Any further rows replaced earlier ones of the same import."""
    added = 0 if old else min(rows, max(len(new.spans), 1))
    summary.added += added
    summary.replaced += rows - added
    if old:
        summary.show("replaced", f"{_line(old)} by {_line(new)}")


def _line(stock: Stock) -> str:
    words = [quote(word) for word in (stock.name, stock.sector, *stock.aliases) if word]
    spans = [f"{first or '...'} to {last or '...'}" for first, last in stock.spans]
    return "  ".join([stock.ticker, *words, *spans])


def export_stocks(db: Reader, out: TextIO) -> None:
    """A stock has a row for each of its spans."""
    stocks = db.stocks()
    columns = ["ticker", "name", "sector"]
    if any(stock.aliases for stock in stocks):
        columns.append("aliases")
    if any(stock.spans for stock in stocks):
        columns += ["from", "until"]
    writer = csv.DictWriter(out, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for ticker, name, sector, aliases, spans in stocks:
        words = {
            "name": guard(name),
            "sector": guard(sector),
            "aliases": guard(ALIAS_SEPARATOR.join(aliases)),
        }
        for first, last in spans or [(None, None)]:
            writer.writerow({"ticker": ticker, **words, "from": first, "until": last})


def remove_stocks(task: RemovalTask) -> Removal:
    if task.has_dates:
        raise InputError(
            f"stocks are removed by {option('ticker')}, not by date. To end one's time on the list, import it with "
            "an `until` column"
        )
    removed = [stock.ticker for stock in task.db.stocks() if task.covers(stock.ticker)]
    if task.writer:
        task.writer.delete_stocks(removed)
        retirements = [each for each in task.db.actions.retirements() if each.ticker in removed]
        task.writer.bars.withdraw_actions(retirements)
    return Removal(len(removed), "stock", removed)
