"""Reads news that is handed in as one day's morning, as the body of a post is."""

import sys
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime

import numpy as np
import orjson
import pandas as pd

from newsfactor.caveat import Caveat
from newsfactor.errors import InputError
from newsfactor.news.article import article_frame
from newsfactor.readers.bodies import read_posted_articles
from newsfactor.readers.layouts import NEWS
from newsfactor.store.session_log import counting_articles

Texts = Iterable[str | Mapping[str, object]]

_DEEPEST = 32


def has_times(frame: pd.DataFrame) -> bool:
    """Whether any column or index could date its rows. Without, the frame is no history."""
    names = [str(name) for name in (*frame.index.names, *frame.columns)]
    dated_by_column = bool(NEWS.find(names).keys() & {"published", "time", "updated", "first_published"})
    return dated_by_column or frame.index.inferred_type not in ("integer", "empty")


def read_morning(texts: Texts, day: date) -> tuple[pd.DataFrame, list[Caveat]]:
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
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError
