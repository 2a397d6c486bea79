"""What is stored: the days that have a forecast, a morning's articles and events, and what stocks really did."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Generic, TypeVar

import pandas as pd

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.horizons import ByHorizon
from newsfactor.market.records import is_index
from newsfactor.model.events import events_read
from newsfactor.model.forecast import with_nulls
from newsfactor.model.model import Model
from newsfactor.news.article import TICKER_SEPARATOR
from newsfactor.news.mornings import in_window
from newsfactor.operations import responses
from newsfactor.operations.forecasts.documents import listed_as, require_listed, revision_of
from newsfactor.operations.responses import time_or_none
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader

Row = TypeVar("Row")


@dataclass(frozen=True)
class MorningPage(Generic[Row]):
    """`marks` name the state of the news that the page was read from, for the next page to be read from too."""

    day: date
    rows: list[Row]
    total: int
    marks: tuple[int, ...]


def forecast_days(
    store: Store, first: date, last: date, limit: int, now: datetime
) -> tuple[list[responses.Revision], date | None]:
    """Each day's newest revision, oldest day first, and the day on which the next page begins."""
    with store.reading() as db:
        found = db.forecasts.days(first, last, limit + 1)
    days = [revision_of(each, now) for each in found[:limit]]
    return days, found[limit].day if len(found) > limit else None


def morning_articles(
    db: Reader, day: date, window: Window, rows: slice, marks: Sequence[int] | None, outside_window: bool
) -> MorningPage[responses.Article]:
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
) -> MorningPage[responses.Event]:
    """What `model` reads in the articles that count for `day`. With no `tickers`, of every stock."""
    listed = listed_as(tickers, model.tickers, db.ticker_history())
    require_listed(listed)
    articles, marks = _stored(db, day, marks)
    events = events_read(model, articles[in_window(articles, day, model.window)]).drop(columns="article")
    if tickers:
        events = events[events["ticker"].isin(listed.values())]
    events.insert(1, "date", day)
    shown = [
        row | {"published": time_or_none(row["published"])} for row in events.iloc[rows].to_dict("records")
    ]
    return MorningPage(day, shown, len(events), marks)


def _stored(db: Reader, day: date, marks: Sequence[int] | None) -> tuple[pd.DataFrame, tuple[int, ...]]:
    """The articles of the two sessions that a morning can reach into, and the marks that they were read at."""
    sessions = (trading_calendar().previous_day(day), day)
    state = dict(zip(sessions, marks, strict=True)) if marks else db.news.state(*sessions)
    return db.news.as_of(state), tuple(state.get(session, 0) for session in sessions)


def _shown(article: Any) -> responses.Article:
    return {
        "title": article.title,
        "text": article.text,
        "published": time_or_none(article.published),
        "url": article.url,
        "tickers": article.tickers.split(TICKER_SEPARATOR) if article.tickers else [],
        "updated": time_or_none(article.updated),
        "publisher": article.publisher,
        "in_window": article.in_window,
    }


def real_returns(
    db: Reader, first: date, last: date, tickers: Sequence[str] | None
) -> ByHorizon[pd.DataFrame]:
    """Log returns, days × `tickers` as they are today, or every stock with prices. NaN where none can be trusted."""
    prices = db.prices(trading_calendar().previous_day(first), last, every_holder=True)
    columns = tickers or [ticker for ticker in prices.closes if not is_index(ticker)]
    overall, daytime = (
        returns.loc[pd.Timestamp(first) :].reindex(columns=list(columns))
        for returns in (prices.close_to_close(), prices.open_to_close())
    )
    return ByHorizon(overall, daytime)


def returns_document(db: Reader, day: date, days: int, tickers: Sequence[str]) -> responses.RealReturns:
    """For the `days` trading days up to `day`. Stocks go by the tickers that were asked for, or else by that day's."""
    history, first = db.ticker_history(), trading_calendar().previous_day(day, days - 1) if days > 1 else day
    if not tickers and (record := db.forecasts.find(day)):
        tickers = record.forecast.tickers
    overall, daytime = real_returns(db, first, day, list(history.follow(tickers, day)))
    return {
        "dates": [each.date() for each in overall.index],
        "stocks": [
            {"ticker": ticker, "log_return": with_nulls(whole), "open_to_close_log_return": with_nulls(part)}
            for ticker, whole, part in zip(
                tickers or overall.columns, overall.to_numpy().T, daytime.to_numpy().T, strict=True
            )
        ],
    }
