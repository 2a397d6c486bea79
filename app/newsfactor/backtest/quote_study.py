"""News alone, quotes alone and both, scored side by side on the same stocks and mornings.

Backtests and the track record share it, so the docstrings and descriptions of its classes are in the API's reference.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from newsfactor.market.horizons import ByHorizon
from newsfactor.model.forecast import Forecast, about
from newsfactor.scoring import scores, sizes
from newsfactor.scoring.intervals import Array, Estimate
from newsfactor.scoring.scores import BothHorizons, on_both

_BASIS_POINTS = 10_000


@dataclass(frozen=True)
class CallScores:
    """The close-to-close calls, scored on both horizons."""

    accuracy: BothHorizons
    rank_ic: BothHorizons
    fair_open_error_bps: Annotated[Estimate | None, about("The mean distance from `fair_open` to the open.")]


@dataclass(frozen=True)
class NewsAndQuotes:
    days: Annotated[int, about("Days scored that had quotes.")]
    news_alone: CallScores
    quotes_alone: CallScores
    both: CallScores
    always_up: BothHorizons
    previous_close_error_bps: Estimate | None
    gain_from_news: Annotated[
        CallScores, about("Of both over quotes alone. For the error, a gain is a fall.")
    ]


def study_quotes(forecast: Forecast, returns: ByHorizon[pd.DataFrame]) -> NewsAndQuotes | None:
    """None if no morning with quotes has returns."""
    quoted_days = forecast.days[forecast.has_quote.any(axis=1)]
    true_gap = returns.close_to_close - returns.open_to_close

    def quoted(values: Array) -> pd.DataFrame:
        return forecast.frame(values).loc[quoted_days]

    def calls(log_return: Array) -> ByHorizon[pd.DataFrame]:
        """The same on both horizons."""
        frame = quoted(log_return)
        return ByHorizon(frame, frame)

    def errors_bps(gap: Array) -> Array:
        called, actual = scores.paired(quoted(gap), true_gap)
        return np.abs(called - actual) * _BASIS_POINTS

    def scored(called: ByHorizon[pd.DataFrame], gap: Array) -> CallScores:
        return CallScores(
            accuracy=on_both(scores.accuracy, called, returns),
            rank_ic=on_both(scores.rank_ic, called, returns),
            fair_open_error_bps=_mean(errors_bps(gap)),
        )

    both, quotes_alone = calls(forecast.log_return), calls(forecast.log_return_without_news)
    days = int((scores.daily_hits(both.close_to_close, returns.close_to_close)["calls"] > 0).sum())
    if not days:
        return None
    # NaN where the model has no gap, so that the same stock-days count.
    no_gap = 0 * forecast.gap
    return NewsAndQuotes(
        days=days,
        news_alone=scored(calls(forecast.news_log_return), forecast.news_gap),
        quotes_alone=scored(quotes_alone, forecast.gap_without_news),
        both=scored(both, forecast.gap),
        always_up=on_both(scores.always_up_accuracy, both, returns),
        previous_close_error_bps=_mean(errors_bps(no_gap)),
        gain_from_news=CallScores(
            accuracy=on_both(scores.accuracy_gain, both, quotes_alone, returns),
            rank_ic=on_both(scores.rank_ic_gain, both, quotes_alone, returns),
            fair_open_error_bps=_mean(errors_bps(forecast.gap_without_news) - errors_bps(forecast.gap)),
        ),
    )


def _mean(values: Array) -> Estimate | None:
    return sizes.mean_where(values, np.isfinite(values))
