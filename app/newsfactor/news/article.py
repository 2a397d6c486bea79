"""An article as readers hand it to the store, and many of them as a frame."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import repeat
from typing import NamedTuple

import pandas as pd

TICKER_SEPARATOR = "|"
_TIMES = ("published", "updated", "first_published")
_TEXTS = ("title", "text", "url", "tickers", "publisher")


class Article(NamedTuple):
    """Plain text without markup, placed in time.

    `published` is the instant from which this text counts, and `session` the trading day whose close is the
    first one after it. An article with no time of day has `published=None`, and its `session` is the trading
    day whose forecast it counts for.

    `tickers` are the vendor's tags. `updated` is the vendor's time of the last change, and `first_published`
    its time of the first version, where that differs from `published`.
    """

    session: date
    published: datetime | None
    title: str
    text: str = ""
    url: str = ""
    tickers: tuple[str, ...] = ()
    updated: datetime | None = None
    first_published: datetime | None = None
    publisher: str = ""


def bare_articles(
    sessions: Iterable[date], published: Iterable[datetime], titles: Iterable[str]
) -> Iterator[Article]:
    """Articles with nothing else, made several times faster than by calling `Article` for each."""
    defaults = map(repeat, Article._field_defaults.values())
    return map(tuple.__new__, repeat(Article), zip(sessions, published, titles, *defaults, strict=False))


def article_frame(articles: Iterable[Article]) -> pd.DataFrame:
    """One row an article, with `Article`'s fields as columns. Missing times are NaT; tags are joined by `|`."""
    frame = pd.DataFrame(list(articles), columns=Article._fields)
    frame["tickers"] = frame["tickers"].map(TICKER_SEPARATOR.join)
    times = {name: pd.to_datetime(frame[name], utc=True).dt.as_unit("us") for name in _TIMES}
    return frame.astype({"session": "datetime64[s]", **dict.fromkeys(_TEXTS, "str")}).assign(**times)
