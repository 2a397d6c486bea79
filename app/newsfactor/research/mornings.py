"""Reads news that is handed in as one day's morning, as the body of a post is."""

import sys
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa

from newsfactor.errors import InputError
from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.messages import Caveat
from newsfactor.news.article import article_frame
from newsfactor.news.mornings import in_order
from newsfactor.readers.bodies import read_posted_articles
from newsfactor.readers.frames import as_pandas, named_columns
from newsfactor.readers.layouts import NEWS
from newsfactor.research.display import warn
from newsfactor.research.frames import Earnings, FrameData, News, Prices, Quotes, Stocks
from newsfactor.store.session_log import counting_articles

Texts = Iterable[str | Mapping[str, object]]

_DEEPEST = 32


def morning_data(
    day: date,
    news: pd.DataFrame | News | Texts,
    prices: pd.DataFrame | Prices | None,
    stocks: pd.DataFrame | Stocks | None,
    quotes: pd.DataFrame | Quotes | None,
    earnings: pd.DataFrame | Earnings | None,
) -> tuple[FrameData, list[Caveat]]:
    """All that a forecast for `day` is made from, and what the reader of a list of texts had to say."""
    news = as_pandas(news)
    if isinstance(news, pd.DataFrame | News):
        return FrameData.read(_as_news(news, day), prices, stocks, quotes, earnings), []
    morning, caveats = _read_morning(news, day)
    return FrameData.read(None, prices, stocks, quotes, earnings).with_articles(morning), caveats


def all_articles(news: pd.DataFrame | News | Texts) -> pd.DataFrame:
    """By time. `is_dated` is false for those that were given today's session, since a reader needs one."""
    today = trading_calendar().session_of(datetime.now(UTC))
    news = as_pandas(news)
    if isinstance(news, pd.DataFrame | News):
        return in_order(_as_news(news, today).table).assign(
            is_dated=isinstance(news, News) or _has_times(news)
        )
    articles, caveats = _read_morning(news, today)
    warn(caveats, "News", fold_notes=True)
    is_dated = articles["published"].notna() | (articles["session"] != pd.Timestamp(today))
    return in_order(articles.assign(is_dated=is_dated))


def first_mornings(articles: pd.DataFrame, window: Window) -> pd.Series:
    """For each, the first trading day whose cutoff comes after it. They are from `all_articles`."""
    calendar = trading_calendar()
    days = [
        session.date() if pd.isna(published) else calendar.upcoming_day(published, window)
        for session, published in zip(articles["session"], articles["published"], strict=True)
    ]
    return pd.Series(days, dtype="datetime64[s]").where(articles["is_dated"].to_numpy())


def _as_news(news: pd.DataFrame | News, day: date) -> News:
    if isinstance(news, News):
        return news
    return News(news) if _has_times(news) else News(news, day=day)


def _has_times(frame: pd.DataFrame) -> bool:
    """Whether any column or index could date its rows. Without, the frame is no history."""
    names = [name for name, _ in named_columns(frame)]
    dated_by_column = bool(NEWS.find(names).keys() & {"published", "time", "updated", "first_published"})
    return dated_by_column or frame.index.inferred_type not in ("integer", "empty")


def _read_morning(texts: Texts, day: date) -> tuple[pd.DataFrame, list[Caveat]]:
    """The articles that count, laid out as by `article_frame`, and what the reader had to say."""
    if isinstance(texts, str | bytes | Mapping) or not isinstance(texts, Iterable):
        raise InputError(
            f"news must be a DataFrame or a list of texts, not {type(texts).__name__}", field="news"
        )
    try:
        body = orjson.dumps({"articles": list(texts)}, default=_plain)
    except orjson.JSONEncodeError as error:
        raise InputError(
            f"news must hold texts, or mappings of plain values: {error}", field="news"
        ) from None
    posted = read_posted_articles(
        body,
        default_day=day,
        now=datetime.now(UTC),
        max_articles=sys.maxsize,
        max_characters=sys.maxsize,
        max_elements=sys.maxsize,
        max_depth=_DEEPEST,
    )
    return article_frame(counting_articles(posted.articles)), posted.caveats


def _plain(value: object) -> object:
    """What pandas and NumPy have in place of Python's own types."""
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, pa.Scalar):
        return value.as_py()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError
