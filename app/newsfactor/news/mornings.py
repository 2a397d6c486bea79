"""Which articles belong to which morning, and how old they are at its cutoff."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.market.calendar import Window, trading_calendar

# What a model reads of an article.
READ_COLUMNS = ["session", "published", "title", "text", "tickers", "publisher"]


@dataclass(frozen=True)
class Mornings:
    """For each article in the windows of `days`: its day's position in them, and its age in hours or NaN.

    Once the articles are read, `is_filler` marks those that add nothing to a morning's volume.
    """

    days: Sequence[date]
    day: NDArray[np.int64]
    ages: NDArray[np.float64]
    is_filler: NDArray[np.bool_] | None = None

    @cached_property
    def volumes(self) -> NDArray[np.int64]:
        counted = self.day if self.is_filler is None else self.day[~self.is_filler]
        return np.bincount(counted, minlength=len(self.days))

    def with_filler(self, is_filler: NDArray[np.bool_]) -> "Mornings":
        return replace(self, is_filler=is_filler)


def place_times(
    times: pd.Series, days: Sequence[date], window: Window
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each time, its position in `days` (-1 if in no window) and its hours before the cutoff (NaN if missing)."""
    calendar = trading_calendar()
    starts = np.array([calendar.window_start(day, window).timestamp() for day in days])
    cutoffs = np.array([calendar.cutoff(day, window).timestamp() for day in days])
    seconds = (times.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    position = np.minimum(np.searchsorted(cutoffs, seconds, side="right"), len(days) - 1)
    inside = (starts[position] <= seconds) & (seconds < cutoffs[position])
    return np.where(inside, position, -1), (cutoffs[position] - seconds) / 3600


def place(
    articles: pd.DataFrame, days: Sequence[date], window: Window
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each article, its position in `days` (-1 if in no window) and its age in hours (NaN if untimed)."""
    position, ages = place_times(articles["published"], days, window)
    untimed = np.isnan(ages)
    sessions = articles["session"].to_numpy("datetime64[s]")[untimed]
    position[untimed] = pd.Index(np.array(days, "datetime64[s]")).get_indexer(sessions)
    return position, ages


def in_window(articles: pd.DataFrame, day: date, window: Window) -> NDArray[np.bool_]:
    return place(articles, [day], window)[0] >= 0


def mornings_of(
    articles: pd.DataFrame, days: Sequence[date], window: Window
) -> tuple[Mornings, pd.DataFrame]:
    """The mornings, and the articles that are in one."""
    mornings, (inside,) = place_in_mornings([articles], days, window)
    return mornings, articles[inside]


def place_in_mornings(
    parts: Iterable[pd.DataFrame], days: Sequence[date], window: Window
) -> tuple[Mornings, list[NDArray[np.bool_]]]:
    """The mornings of all the parts' articles, and for each part which of them are in one."""
    positions, ages, are_inside = [], [], []
    for articles in parts:
        position, age = place(articles, days, window)
        inside = position >= 0
        positions.append(position[inside])
        ages.append(age[inside])
        are_inside.append(inside)
    return Mornings(days, np.concatenate(positions), np.concatenate(ages)), are_inside


def in_order(articles: pd.DataFrame) -> pd.DataFrame:
    """Sums depend on their order in the last digit, so articles are summed in an order of their own."""
    # Arrow looks at the texts only where times are equal, while pandas would first copy and rank them all.
    keys = pa.table({name: articles[name] for name in ("published", "title", "text")})
    order = pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names])
    return articles.take(np.asarray(order, np.int64)).reset_index(drop=True)
