"""Which articles belong to which morning, and how old they are at its cutoff."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import Window, trading_calendar


def place(
    articles: pd.DataFrame, days: Sequence[date], window: Window
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each article, its position in `days` (-1 if in no window) and its age in hours (NaN if untimed)."""
    calendar = trading_calendar()
    starts = np.array([calendar.window_start(day, window).timestamp() for day in days])
    cutoffs = np.array([calendar.cutoff(day, window).timestamp() for day in days])
    published = (articles["published"].to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(
        1, "s"
    )
    position = np.minimum(np.searchsorted(cutoffs, published, side="right"), len(days) - 1)
    inside = (starts[position] <= published) & (published < cutoffs[position])
    ages = (cutoffs[position] - published) / 3600
    position[~inside] = -1
    untimed = np.isnan(published)
    sessions = articles["session"].to_numpy("datetime64[s]")[untimed]
    position[untimed] = pd.Index(np.array(days, "datetime64[s]")).get_indexer(sessions)
    return position, ages


def in_window(articles: pd.DataFrame, day: date, window: Window) -> NDArray[np.bool_]:
    return place(articles, [day], window)[0] >= 0
