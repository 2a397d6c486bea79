"""Stores what the readers read. The caller holds the transaction, so a refused import stores nothing."""

from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from datetime import date, timedelta
from itertools import islice
from operator import attrgetter
from pathlib import Path

import numpy as np

from newsfactor.market.basis import Series, join, with_stored_opens
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import Price, Stock
from newsfactor.market.splits import is_suspected_split
from newsfactor.progress import Progress
from newsfactor.readers.bodies import PostedPrices
from newsfactor.readers.formats import read_tables
from newsfactor.readers.input_files import find_input_files
from newsfactor.readers.layouts import NEWS, PRICES, STOCKS
from newsfactor.readers.news import ArticleReader
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices import read_prices
from newsfactor.readers.stocks import read_stocks
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Layout, Table
from newsfactor.store.writer import Writer

_ARTICLES_A_BATCH = 20_000
_CHARACTERS_A_BATCH = 32_000_000
_TICKERS_A_BATCH = 200
# Stored days this close to new ones show whether the two are on one basis.
_SEAM = timedelta(days=14)


def import_stocks(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    """A column that a file lacks keeps its stored value, so a file of aliases alone can be added."""
    summary = Summary()
    known = {stock.ticker: stock for stock in db.stocks()}
    changed: dict[str, Stock] = {}
    for table in _tables(paths, STOCKS, options, summary, progress):
        for stock in read_stocks(table, summary):
            if old := known.get(stock.ticker):
                stock = old._replace(**{role: getattr(stock, role) for role in table.columns})
            if stock == old:
                summary.already_there += 1
                continue
            summary.replaced += old is not None
            summary.added += old is None
            known[stock.ticker] = changed[stock.ticker] = stock
    summary.require_usable_rows()
    db.put_stocks(list(changed.values()))
    return summary


def import_news(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    summary = Summary()
    batch, characters = [], 0
    for table in _tables(paths, NEWS, options, summary, progress):
        for article in ArticleReader(table, options, summary):
            batch.append(article)
            characters += len(article.text)
            if len(batch) == _ARTICLES_A_BATCH or characters > _CHARACTERS_A_BATCH:
                summary.added += db.add_articles(batch)
                batch, characters = [], 0
    summary.require_usable_rows()
    summary.added += db.add_articles(batch)
    summary.already_there = summary.read - summary.set_aside_count - summary.added
    return summary


def import_prices(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    summary = Summary()
    for table in _tables(paths, PRICES, options, summary, progress):
        _store_series(db, read_prices(table, options, summary), summary)
    summary.require_usable_rows()
    return summary


def store_prices(db: Writer, posted: PostedPrices) -> Summary:
    summary = deepcopy(posted.summary)
    _store_series(db, posted.series, summary)
    return summary


def _tables(
    paths: Sequence[Path], layout: Layout, options: ReadOptions, summary: Summary, progress: Progress
) -> Iterator[Table]:
    for source in find_input_files(paths, summary, progress):
        yield from read_tables(source, layout, options, summary)


def _store_series(db: Writer, series: Iterable[Series], summary: Summary) -> None:
    remaining = iter(series)
    while batch := list(islice(remaining, _TICKERS_A_BATCH)):
        first, last = min(new.days[0] for new in batch).item(), max(new.days[-1] for new in batch).item()
        rows = db.price_rows([new.ticker for new in batch], first - _SEAM, last + _SEAM).sort_values("day")
        days = rows["day"].to_numpy("datetime64[D]")
        opens, closes = (rows[column].to_numpy(float, na_value=np.nan) for column in ("open", "close"))
        positions = rows.groupby("ticker").indices
        prices: list[Price] = []
        for new in batch:
            stored = Series(new.ticker, days, opens, closes).select(positions.get(new.ticker, np.arange(0)))
            prices += _changes(db, stored, new, summary)
        # In the order of the primary key, which makes the writes several times faster.
        db.put_prices(sorted(prices, key=attrgetter("day")))


def _changes(db: Writer, stored: Series, new: Series, summary: Summary) -> list[Price]:
    """Brings the stored and the new prices onto one basis, and gives the rows that must be written."""
    joined = join(stored, new)
    new = new.scaled(joined.new_factor)
    if joined.stored_factor != 1:
        last: date = new.days[0].item() - timedelta(days=1)
        db.rescale_prices(new.ticker, trading_calendar().first_day, last, joined.stored_factor)
        case = f"{new.ticker} up to {last} by {joined.stored_factor:.6g}"
        summary.note(
            "basis_changed", "the basis changed, as after a split, so stored prices were rescaled", case
        )
    _, in_stored, in_new = np.intersect1d(stored.days, new.days, assume_unique=True, return_indices=True)
    old = stored.select(in_stored)
    new = with_stored_opens(new, stored, rebased=joined.stored_factor != 1)
    same = np.zeros(len(new.days), bool)
    same[in_new] = np.isclose(new.closes[in_new], old.closes, rtol=1e-12, atol=0) & np.isclose(
        new.opens[in_new], old.opens, rtol=1e-12, atol=0, equal_nan=True
    )
    if joined.new_factor != 1:
        case = f"{new.ticker} by {joined.new_factor:.6g}"
        summary.note("basis_changed", "rescaled to the basis of the later days that are stored", case)
    summary.added += len(new.days) - len(in_new)
    summary.already_there += int(same.sum())
    summary.replaced += len(in_new) - int(same.sum())
    _note_suspected_splits(stored.scaled(joined.stored_factor), new, summary)
    return _rows(new.select(~same)) + _rows(joined.between)


def _note_suspected_splits(stored: Series, new: Series, summary: Summary) -> None:
    earlier = stored.closes[stored.days == np.datetime64(trading_calendar().previous_day(new.days[0].item()))]
    previous = np.concatenate([earlier if len(earlier) else [np.nan], new.closes[:-1]])
    for position in np.flatnonzero(is_suspected_split(previous, new.opens, new.closes)):
        summary.note(
            "suspected_split",
            "suspected splits, whose returns are kept out of training (import adjusted prices to mend them)",
            f"{new.ticker} on {new.days[position]}, {previous[position]:g} to {new.closes[position]:g}",
        )


def _rows(series: Series) -> list[Price]:
    return [
        Price(day, series.ticker, None if opening != opening else opening, close)
        for day, opening, close in zip(
            series.days.tolist(), series.opens.tolist(), series.closes.tolist(), strict=True
        )
    ]
