"""Writes stored data as CSV that is safe in a spreadsheet and imports back to the same data."""

import csv
from datetime import timedelta
from typing import TextIO

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.news.article import Article
from newsfactor.readers.cells import guard
from newsfactor.readers.stocks import ALIAS_SEPARATOR
from newsfactor.store.reader import Reader


def export_stocks(db: Reader, out: TextIO) -> None:
    stocks = db.stocks()
    width = 4 if any(stock.aliases for stock in stocks) else 3
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("ticker", "name", "sector", "aliases")[:width])
    for ticker, name, sector, aliases, _ in stocks:
        writer.writerow((ticker, guard(name), guard(sector), guard(ALIAS_SEPARATOR.join(aliases)))[:width])


def export_prices(db: Reader, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("date", "ticker", "open", "close"))
    writer.writerows(db.iter_prices())


def export_news(db: Reader, out: TextIO) -> None:
    width = 4 if db.has_urls() else 3
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("published", "title", "text", "url")[:width])
    writer.writerows(
        (_published(article), guard(article.title), guard(article.text), guard(article.url))[:width]
        for article in db.iter_articles()
    )


def _published(article: Article) -> str:
    if article.published is None:
        # The latest bare date that counts for this session, so that it imports back to the same one.
        return (article.session - timedelta(days=1)).isoformat()
    return article.published.astimezone(EXCHANGE_ZONE).isoformat()
