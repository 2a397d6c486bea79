"""What a model says about a day or a span of days."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.caveat import Caveat


@dataclass(frozen=True)
class DayForecast:
    """The arrays follow the model's tickers. `intensities` holds the non-zero entries of y."""

    day: date
    log_return: NDArray[np.float64]
    open_to_close_log_return: NDArray[np.float64]
    probability_up: NDArray[np.float64]
    intensities: dict[str, float]
    articles_used: int
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True)
class Explanation:
    """One stock's forecast, split up in two ways. Each way adds up to it on both horizons.

    `terms` has the columns `term`, `kind`, `intensity`, `log_return` and `open_to_close_log_return`, and adds
    up by itself. `articles` has `title`, `published`, `url` and the same two returns, and adds up together
    with the two `rest` values: the part that comes from no article of this morning, such as the baseline.
    Both are sorted by the size of `log_return`, and leave out what contributes nothing.
    """

    terms: pd.DataFrame
    articles: pd.DataFrame
    rest_log_return: float
    rest_open_to_close_log_return: float


@dataclass(frozen=True)
class SpanForecast:
    """Frames with a row for each trading day that has news, indexed like a `PricePanel`.

    `intensities` has a column a term, the others a column a ticker. `mentions` counts articles. The last two
    are what past prices alone contribute.
    """

    log_return: pd.DataFrame
    open_to_close_log_return: pd.DataFrame
    probability_up: pd.DataFrame
    intensities: pd.DataFrame
    mentions: pd.DataFrame
    log_return_without_news: pd.DataFrame
    open_to_close_log_return_without_news: pd.DataFrame
