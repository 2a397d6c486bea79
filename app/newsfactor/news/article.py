"""An article as readers hand it to the store, and many of them as a frame."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

import pandas as pd


class Article(NamedTuple):
    """Plain text without markup, placed in time.

    `session` is the trading day whose close is the first one after `published`. An article with no time of
    day has `published=None`, and its `session` is the trading day whose forecast it counts for.
    """

    session: date
    published: datetime | None
    title: str
    text: str = ""
    url: str = ""


def article_frame(articles: Iterable[Article]) -> pd.DataFrame:
    """One row an article, with `Article`'s fields as columns. `published` is NaT where there is no time."""
    frame = pd.DataFrame(list(articles), columns=Article._fields)
    return frame.astype({"session": "datetime64[s]", "title": "str", "text": "str", "url": "str"}).assign(
        published=pd.to_datetime(frame["published"], utc=True).dt.as_unit("us")
    )
