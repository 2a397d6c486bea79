"""What a model says about a day or a span of days."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.messages import Caveat
from newsfactor.model.inputs import Array
from newsfactor.trading.limits import Openings

Values = TypeVar("Values")


@dataclass(frozen=True)
class Numbers(Generic[Values]):
    """The members of a prediction that are numbers, for each stock. A price is NaN where there is none."""

    log_return: Values
    probability_up: Values
    open_to_close_log_return: Values
    predicted_close: Values
    expected_move: Values
    open_to_close_expected_move: Values
    log_return_low: Values
    log_return_high: Values
    open_to_close_probability_up: Values
    own_news: Values
    fair_open: Values
    buy_below: Values
    sell_above: Values
    news_log_return: Values
    pre_market_move: Values

    def numbers(self) -> dict[str, Values]:
        return {each.name: getattr(self, each.name) for each in fields(Numbers)}


@dataclass(frozen=True)
class DayForecast(Numbers[Array]):
    """The arrays follow the model's tickers. `intensities` holds the non-zero entries of y.

    `log_return_without_news` is what past prices and quotes say alone, and `quote_age` is as in `LastQuotes`.
    """

    day: date
    flags: dict[str, NDArray[np.bool_]]
    earnings: NDArray[np.object_]
    log_return_without_news: Array
    quote_age: Array
    openings: Openings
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
class SpanForecast(Numbers[pd.DataFrame]):
    """Frames with a row for each trading day that has news, indexed like a `PricePanel`.

    `intensities` has a column a term. The others have a column a ticker, and are NaN
    on the days when a stock is not listed. `flags` holds codes joined by `|`. `volatility` is the trailing deviation,
    and `earnings` is as in a prediction. The `without_news` returns are what past prices and quotes say alone, and
    the `baseline` moves what prices and the calendar say of size. `news_gap` is the gap without quotes, and
    `gap_without_news` that from quotes alone. The last five are as in `Openings`.
    """

    flags: pd.DataFrame
    intensities: pd.DataFrame
    volatility: pd.DataFrame
    log_return_without_news: pd.DataFrame
    open_to_close_log_return_without_news: pd.DataFrame
    earnings: pd.DataFrame
    baseline_move: pd.DataFrame
    open_to_close_baseline_move: pd.DataFrame
    news_gap: pd.DataFrame
    gap_without_news: pd.DataFrame
    has_quote: pd.DataFrame
    gap: pd.DataFrame
    market_gap: pd.DataFrame
    beta: pd.DataFrame
    own_move: pd.DataFrame


def prediction_columns(numbers: dict[str, Any], flags: Any, earnings: Any) -> dict[str, Any]:
    """Every member of a prediction, in its published order, from flat arrays.

    An open-to-close forecast of exactly 0 is no call, so its direction and probability are missing.
    """
    daytime = numbers["open_to_close_log_return"]
    return {
        "log_return": numbers["log_return"],
        "direction": _calls(numbers["log_return"]),
        **{name: numbers[name] for name in ("probability_up", "open_to_close_log_return", "predicted_close")},
        **{name: numbers[name] for name in ("expected_move", "open_to_close_expected_move")},
        **{name: numbers[name] for name in ("log_return_low", "log_return_high")},
        "open_to_close_direction": pd.Series(_calls(daytime), dtype="str").where(daytime != 0).array,
        "open_to_close_probability_up": np.where(
            daytime != 0, numbers["open_to_close_probability_up"], np.nan
        ),
        "own_news": numbers["own_news"].astype(np.int64),
        **{name: numbers[name] for name in ("fair_open", "buy_below", "sell_above")},
        "flags": flags,
        **{name: numbers[name] for name in ("news_log_return", "pre_market_move")},
        "earnings": earnings,
    }


def joined_flags(flags: dict[str, NDArray[np.bool_]]) -> NDArray[np.object_]:
    """The codes of each stock, joined by `|`."""
    bits = sum(mask.astype(np.int64) << place for place, mask in enumerate(flags.values()))
    spelled = [
        "|".join(code for place, code in enumerate(flags) if combination >> place & 1)
        for combination in range(2 ** len(flags))
    ]
    return np.asarray(np.array(spelled, object)[bits])


def _calls(log_returns: Array) -> NDArray[np.str_]:
    return np.where(log_returns > 0, "up", "down")
