"""Writes stored data as CSV that is safe in a spreadsheet and imports back to the same data."""

import csv
from collections.abc import Callable
from datetime import UTC, datetime, time, timedelta
from typing import TextIO

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.news.article import TICKER_SEPARATOR, Article
from newsfactor.readers.stocks import ALIAS_SEPARATOR
from newsfactor.readers.table import guard
from newsfactor.store.transactions import Reader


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


def export_prices(db: Reader, out: TextIO) -> None:
    """Provisional bars are left out, since an import after the close would take them for final."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("date", "ticker", "open", "close"))
    writer.writerows(db.bars.each())


def export_quotes(db: Reader, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("time", "ticker", "price"))
    writer.writerows((_instant(quote.time), quote.ticker, quote.price) for quote in db.quote_records.each())


def export_earnings(db: Reader, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("date", "ticker", "when"))
    writer.writerows(db.reports())


def export_news(db: Reader, out: TextIO) -> None:
    used = {"published", "title", "text"} | db.news.fields_in_use()
    if "updated" in used:
        used.add("first_published")
    cells = {name: cell for name, cell in _NEWS_CELLS.items() if name in used}
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(cells)
    writer.writerows([cell(article) for cell in cells.values()] for article in db.news.each())


def _published(article: Article) -> str:
    # Without a time, the latest bare date that counts for this session, so that it imports back to the same one.
    return _instant(article.published) or (article.session - timedelta(days=1)).isoformat()


def _first_published(article: Article) -> str:
    """Filled wherever `updated` is, which tells an import that `published` is settled and must not move."""
    return _instant(article.first_published) or (_published(article) if article.updated else "")


def _instant(instant: datetime | None) -> str:
    if instant is None:
        return ""
    local = instant.astimezone(EXCHANGE_ZONE)
    # An import takes exactly midnight for a date without a time.
    return (instant.astimezone(UTC) if local.time() == time.min else local).isoformat()


_NEWS_CELLS: dict[str, Callable[[Article], str]] = {
    "published": _published,
    "title": lambda article: guard(article.title),
    "text": lambda article: guard(article.text),
    "url": lambda article: guard(article.url),
    "tickers": lambda article: guard(TICKER_SEPARATOR.join(article.tickers)),
    "updated": lambda article: _instant(article.updated),
    "first_published": _first_published,
    "publisher": lambda article: guard(article.publisher),
}
