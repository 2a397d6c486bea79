"""Stores what the readers read. The caller holds the transaction, so a refused import stores nothing."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from datetime import date
from pathlib import Path

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.market.records import Permno, PriceSeries, Stock
from newsfactor.messages import Progress
from newsfactor.news.article import Article
from newsfactor.operations.data.prices import store_series
from newsfactor.operations.data.renaming import stock_under_todays_ticker
from newsfactor.readers.bodies import PostedRows
from newsfactor.readers.files import file_tables
from newsfactor.readers.layouts import NEWS, PRICES, STOCKS
from newsfactor.readers.news.articles import ArticleReader
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices.bars import read_prices
from newsfactor.readers.stocks import merged, read_stocks
from newsfactor.readers.summary import MAX_SHOWN, Summary, quote
from newsfactor.store.store import Store
from newsfactor.store.transactions import Writer

_ARTICLES_A_BATCH = 20_000
_CHARACTERS_A_BATCH = 32_000_000


class _RollBackError(Exception):
    pass


@contextmanager
def transaction(store: Store, *, dry_run: bool) -> Iterator[Writer]:
    """A dry run does all the work and takes it back, so that its counts are exactly those of a real one."""
    with suppress(_RollBackError), store.writing() as db:
        yield db
        if dry_run:
            raise _RollBackError


def import_stocks(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    """A column that a file lacks keeps its stored value, so a file of aliases alone can be added.

    The spans that an import gives a stock, on however many rows, take the place of its stored ones.
    """
    summary = Summary()
    stored = {stock.ticker: stock for stock in db.imported_stocks()}
    stocks: dict[str, Stock] = {}
    # For each stock, the rows of this import that changed it.
    changing_rows: Counter[str] = Counter()
    with_spans: set[str] = set()
    with file_tables(paths, STOCKS, options, summary, progress) as tables:
        for table in tables:
            for written in read_stocks(table, options, summary):
                row = stock_under_todays_ticker(db, written, summary)
                ticker = row.ticker
                before = stocks.get(ticker) or stored.get(ticker)
                stock = merged(before, row, table.columns, add_spans=ticker in with_spans)
                changing_rows[ticker] += stock != stocks.get(ticker)
                stocks[ticker] = stock
                if table.columns.keys() & {"from", "until"}:
                    with_spans.add(ticker)
                summary.show("first rows", _stock_line(row))
    summary.require_usable_rows()
    changed = [stock for ticker, stock in stocks.items() if stock != stored.get(ticker)]
    for stock in changed:
        _count_change(stored.get(stock.ticker), stock, changing_rows[stock.ticker], summary)
    summary.already_there = summary.read - summary.set_aside_count - summary.added - summary.replaced
    db.put_stocks(changed)
    return summary


def _count_change(old: Stock | None, new: Stock, rows: int, summary: Summary) -> None:
    """A new stock adds a row for each of its spans. Any further rows replaced earlier ones of the same import."""
    added = 0 if old else min(rows, max(len(new.spans), 1))
    summary.added += added
    summary.replaced += rows - added
    if old:
        summary.show("replaced", f"{_stock_line(old)} by {_stock_line(new)}")


def import_news(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    summary = Summary()
    new, replaced_before = 0, db.news.replaced
    with file_tables(paths, NEWS, options, summary, progress) as tables:
        for batch in _batches(ArticleReader(table, options, summary) for table in tables):
            new += db.news.add(batch, options.now)
            summary.extend_span(article.session for article in batch)
            for article in batch[:MAX_SHOWN]:
                summary.show("first rows", _article_line(article))
    summary.require_usable_rows()
    summary.replaced = db.news.replaced - replaced_before
    summary.added = new - summary.replaced
    summary.already_there = summary.read - summary.set_aside_count - new
    return summary


def import_prices(db: Writer, paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Summary:
    summary = Summary()
    with file_tables(paths, PRICES, options, summary, progress) as tables:
        series = read_prices(tables, options, summary, _StoredPermnos(db, summary))
        store_series(db, series, summary, options.now)
    summary.require_usable_rows()
    return summary


def store_prices(db: Writer, posted: PostedRows[PriceSeries]) -> Summary:
    summary = deepcopy(posted.summary)
    store_series(db, posted.rows, summary, posted.received)
    return summary


def _batches(readers: Iterable[ArticleReader]) -> Iterator[list[Article]]:
    batch: list[Article] = []
    characters = 0
    for reader in readers:
        for article in reader:
            batch.append(article)
            characters += len(article.text)
            if len(batch) == _ARTICLES_A_BATCH or characters > _CHARACTERS_A_BATCH:
                yield batch
                batch, characters = [], 0
    if batch:
        yield batch


def _article_line(article: Article) -> str:
    when = f"no time, for the morning of {article.session}"
    if article.published:
        when = f"{article.published.astimezone(EXCHANGE_ZONE):%Y-%m-%d %H:%M} New York"
    return f"{when}  {quote(article.title or article.text)}  {' '.join(article.tickers[:10])}".rstrip()


def _stock_line(stock: Stock) -> str:
    words = [quote(word) for word in (stock.name, stock.sector, *stock.aliases) if word]
    spans = [f"{first or '...'} to {last or '...'}" for first, last in stock.spans]
    return "  ".join([stock.ticker, *words, *spans])


class _StoredPermnos:
    """Keeps one series for each CRSP PERMNO when its years come in separate imports."""

    def __init__(self, db: Writer, summary: Summary) -> None:
        self._db, self._summary = db, summary

    def recall(self) -> Sequence[Permno]:
        return self._db.bars.permnos()

    def keep(self, permnos: Sequence[Permno], moves: Mapping[Permno, str]) -> None:
        # Through a temporary name, since one may take the ticker that another is leaving.
        for each in moves:
            self._db.bars.move(each.ticker, f"#{each.number}", each.day)
        for each, ticker in moves.items():
            self._db.bars.move(f"#{each.number}", ticker, date.max)
            message = "stored prices moved to the ticker that their PERMNO now goes by"
            self._summary.note("permno_moved", message, f"{each.ticker} to {ticker}")
        self._db.bars.replace_permnos(permnos)
