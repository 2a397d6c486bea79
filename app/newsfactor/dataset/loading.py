"""What training and forecasting ask of stored data, and a span of it in memory. They know nothing of SQL."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Protocol

import pandas as pd

from newsfactor.dataset.cache import FrameCache
from newsfactor.dataset.known_at_cutoff import Standing, earnings_span, first_price_day, standing_of
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.earnings import earnings_frame
from newsfactor.market.exposures import PRICE_DAYS
from newsfactor.market.panel import PricePanel
from newsfactor.market.quotes import quote_frame
from newsfactor.market.records import CorporateAction, Stock
from newsfactor.news.article import article_frame
from newsfactor.news.mornings import READ_COLUMNS, in_order


class StoredData(Protocol):
    """Spans include both ends."""

    def stocks(self) -> list[Stock]:
        """The listed stocks, by ticker."""

    def news_stamps(self, first: date, last: date) -> dict[date, str]:
        """A digest of each session's articles, equal only for equal content. Empty sessions are absent."""

    def articles(self, first: date, last: date) -> pd.DataFrame:
        """The articles of these sessions, laid out as by `article_frame`."""

    def price_span(self) -> tuple[date, date] | None:
        """The first and last day with any price."""

    def price_stamp(self) -> str:
        """A token that changes whenever any price does."""

    def prices(self, first: date, last: date) -> PricePanel:
        """Prices of every ticker, indices too."""

    def corporate_actions(self, first: date, last: date) -> list[CorporateAction]:
        """Those with these ex-dates, and the earlier retirements, which still hold."""

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        """The quotes of these sessions, laid out as by `quote_frame`. A session begins at the previous close.

        They are on the basis of `prices`. A further column, `arrived`, may say when a live pull brought each.
        """

    def earnings(self, first: date, last: date) -> pd.DataFrame:
        """The reports with these dates, laid out as by `earnings_frame`."""

    def earnings_stamp(self) -> str:
        """A token that changes whenever any earnings date does."""


# No baseline looks further back than prices do. The one more is the close before the first return.
WARM_UP_DAYS = PRICE_DAYS + 1


@dataclass(frozen=True)
class Dataset:
    """`articles` has the columns `READ_COLUMNS`. `quotes` and `earnings` are as `StoredData` gives them."""

    stocks: list[Stock]
    prices: PricePanel
    articles: pd.DataFrame
    actions: Sequence[CorporateAction] = ()
    quotes: pd.DataFrame = field(default_factory=quote_frame)
    earnings: pd.DataFrame = field(default_factory=earnings_frame)

    def standing(self, days: Sequence[date], tickers: Sequence[str]) -> Standing:
        return standing_of(self.prices, self.stocks, self.actions, days, tickers)


def with_warm_up(first: date, last: date) -> list[date]:
    """The trading days of a span, after those that its first forecast looks back on."""
    calendar = trading_calendar()
    return calendar.days(calendar.previous_day(first, WARM_UP_DAYS), last)


def load_dataset(source: StoredData, first: date, last: date, cache_dir: Path | None = None) -> Dataset:
    articles = pd.concat(months_of_news(source, first, last, cache_dir), ignore_index=True)
    return replace(load_without_news(source, first, last), articles=articles)


def load_without_news(source: StoredData, first: date, last: date) -> Dataset:
    start = trading_calendar().previous_day(first, WARM_UP_DAYS)
    earnings = source.earnings(*earnings_span(first, last))
    return Dataset(
        source.stocks(),
        source.prices(start if earnings.empty else first_price_day(first), last),
        _no_articles(),
        source.corporate_actions(start, last),
        source.quotes(first, last),
        earnings,
    )


def months_of_news(
    source: StoredData, first: date, last: date, cache_dir: Path | None
) -> Iterator[pd.DataFrame]:
    """A dataset's articles, in at least one frame. Months are whole, so that other spans find them in the cache."""
    start = trading_calendar().previous_day(first, WARM_UP_DAYS)
    next_month = date(last.year + last.month // 12, last.month % 12 + 1, 1)
    stamps = source.news_stamps(start.replace(day=1), next_month)
    stamps.pop(next_month, None)
    if not stamps:
        yield _no_articles()
    cache = FrameCache(cache_dir)
    for _, month in groupby(sorted(stamps.items()), lambda item: item[0].replace(day=1)):
        yield _articles(source, dict(month), cache)


def _no_articles() -> pd.DataFrame:
    return article_frame([])[READ_COLUMNS]


def _articles(source: StoredData, stamps: dict[date, str], cache: FrameCache) -> pd.DataFrame:
    """Cached by content, so that databases which hold the same news share it."""
    return cache.get(
        stamps, READ_COLUMNS, lambda: in_order(source.articles(min(stamps), max(stamps)))[READ_COLUMNS]
    )
