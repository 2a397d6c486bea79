"""What is stored, a page at a time: the days that have a forecast, and a morning's articles and events."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import pandas as pd

from newsfactor.errors import InputError
from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.model.events import events_read
from newsfactor.model.model import Model
from newsfactor.news.article import TICKER_SEPARATOR
from newsfactor.news.mornings import in_window
from newsfactor.operations.forecasts.documents import listed_as, some_tickers
from newsfactor.store.reader import Reader
from newsfactor.store.store import Store


@dataclass(frozen=True)
class MorningPage:
    """`marks` name the state of the news that the page was read from, for the next page to be read from too."""

    day: date
    rows: list[dict[str, Any]]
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
) -> MorningPage:
    """Those that a forecast for `day` uses, by time. `outside_window` adds the day's others, up to its close."""
    articles, marks = _stored(db, day, marks)
    articles["in_window"] = in_window(articles, day, window)
    wanted = articles["in_window"]
    if outside_window:
        wanted = wanted | (articles["session"] == pd.Timestamp(day))
    articles = articles[wanted]
    return MorningPage(day, list(map(_shown, articles.iloc[rows].itertuples())), len(articles), marks)


def morning_events(
    db: Reader, day: date, model: Model, rows: slice, marks: Sequence[int] | None, tickers: Sequence[str]
) -> MorningPage:
    """What `model` reads in the articles that count for `day`. With no `tickers`, of every stock."""
    listed = listed_as(tickers, model.tickers, db.ticker_history())
    if unknown := [ticker for ticker, found in listed.items() if found is None]:
        raise InputError(f"the model does not cover {some_tickers(unknown)}", field="tickers")
    articles, marks = _stored(db, day, marks)
    events = events_read(model, articles[in_window(articles, day, model.window)]).drop(columns="article")
    if tickers:
        events = events[events["ticker"].isin(listed.values())]
    events.insert(1, "date", day)
    shown = [row | {"published": _time(row["published"])} for row in events.iloc[rows].to_dict("records")]
    return MorningPage(day, shown, len(events), marks)


def _stored(db: Reader, day: date, marks: Sequence[int] | None) -> tuple[pd.DataFrame, tuple[int, ...]]:
    """The articles of the two sessions that a morning can reach into, and the marks that they were read at."""
    sessions = (trading_calendar().previous_day(day), day)
    state = dict(zip(sessions, marks, strict=True)) if marks else db.news_state(*sessions)
    return db.articles_as_of(state), tuple(state.get(session, 0) for session in sessions)


def _time(value: Any) -> datetime | None:
    return None if pd.isna(value) else value.to_pydatetime()


def _shown(article: Any) -> dict[str, Any]:
    return {
        "title": article.title,
        "text": article.text,
        "published": _time(article.published),
        "url": article.url,
        "tickers": article.tickers.split(TICKER_SEPARATOR) if article.tickers else [],
        "updated": _time(article.updated),
        "publisher": article.publisher,
        "in_window": article.in_window,
    }
