"""What is stored, a page at a time: the days that have a forecast, and a morning's articles."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import pandas as pd

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.news.article import TICKER_SEPARATOR
from newsfactor.news.mornings import in_window
from newsfactor.store.reader import Reader
from newsfactor.store.store import Store


@dataclass(frozen=True)
class ArticlePage:
    """`marks` name the state of the news that the page was read from, for the next page to be read from too."""

    articles: list[dict[str, Any]]
    total: int
    marks: tuple[int, ...]


def forecast_days(
    store: Store, first: date, last: date, limit: int, now: datetime
) -> tuple[list[dict[str, Any]], date | None]:
    """Each day's newest revision, oldest day first, and the day on which the next page begins."""
    with store.reading() as db:
        found = db.forecasts.days(first, last, limit + 1)
    days = [
        {
            "date": each.day,
            "revision": each.revision,
            "model": each.model_id,
            "created_at": each.created_at,
            "cutoff": each.cutoff,
            "late": each.late,
            "stale": now >= trading_calendar().close(each.day),
        }
        for each in found[:limit]
    ]
    return days, found[limit].day if len(found) > limit else None


def morning_articles(
    db: Reader, day: date, window: Window, rows: slice, marks: Sequence[int] | None, outside_window: bool
) -> ArticlePage:
    """Those that a forecast for `day` uses, by time. `outside_window` adds the day's others, up to its close."""
    sessions = (trading_calendar().previous_day(day), day)
    state = dict(zip(sessions, marks, strict=True)) if marks else db.news_state(*sessions)
    articles = db.articles_as_of(state)
    articles["in_window"] = in_window(articles, day, window)
    wanted = articles["in_window"]
    if outside_window:
        wanted = wanted | (articles["session"] == pd.Timestamp(day))
    articles = articles[wanted]
    return ArticlePage(
        [_shown(article) for article in articles.iloc[rows].itertuples()],
        len(articles),
        tuple(state.get(session, 0) for session in sessions),
    )


def _shown(article: Any) -> dict[str, Any]:
    def time(value: Any) -> datetime | None:
        return None if pd.isna(value) else value.to_pydatetime()

    return {
        "title": article.title,
        "text": article.text,
        "published": time(article.published),
        "url": article.url,
        "tickers": article.tickers.split(TICKER_SEPARATOR) if article.tickers else [],
        "updated": time(article.updated),
        "publisher": article.publisher,
        "in_window": article.in_window,
    }
