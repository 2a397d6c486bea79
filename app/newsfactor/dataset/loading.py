"""Stored news and prices for a span, in memory, for training and backtests."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path

from newsfactor.dataset.stored_data import StoredData
from newsfactor.dataset.token_cache import prune, tokenised
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import PRICE_DAYS
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Stock
from newsfactor.news.article import article_frame
from newsfactor.news.corpus import Corpus

# No baseline looks further back than prices do. The one more is the close before the first return.
WARM_UP_DAYS = PRICE_DAYS + 1


@dataclass(frozen=True)
class Dataset:
    stocks: list[Stock]
    prices: PricePanel
    corpus: Corpus


def with_warm_up(first: date, last: date) -> list[date]:
    """The trading days of a span, after those that its first forecast looks back on."""
    calendar = trading_calendar()
    return calendar.days(calendar.previous_day(first, WARM_UP_DAYS), last)


def load_dataset(source: StoredData, first: date, last: date, cache_dir: Path | None = None) -> Dataset:
    start = trading_calendar().previous_day(first, WARM_UP_DAYS)
    # Whole months, so that other spans find the same ones in the cache.
    next_month = date(last.year + last.month // 12, last.month % 12 + 1, 1)
    stamps = source.news_stamps(start.replace(day=1), next_month)
    stamps.pop(next_month, None)
    months = groupby(sorted(stamps.items()), lambda item: item[0].replace(day=1))
    parts = [tokenised(source, dict(month), cache_dir) for _, month in months]
    if cache_dir:
        prune(cache_dir)
    corpus = Corpus.join(parts) if parts else Corpus.of(article_frame([]))
    return Dataset(source.stocks(), source.prices(start, last), corpus)
