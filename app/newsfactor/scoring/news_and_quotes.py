"""News alone, quotes alone and both, scored side by side on the same stocks and mornings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfactor.market.horizons import CLOSE_TO_CLOSE, OPEN_TO_CLOSE
from newsfactor.scoring import scores, sizes
from newsfactor.scoring.intervals import Array, Estimate

_BASIS_POINTS = 10_000


class Calls(NamedTuple):
    """Days × stocks: the forecast log return from the previous close to the close, and to the open."""

    log_return: pd.DataFrame
    gap: pd.DataFrame


@dataclass(frozen=True)
class CallScores:
    """The close-to-close calls are scored on both horizons. The error is the mean absolute one."""

    accuracy: dict[str, Estimate | None]
    rank_ic: dict[str, Estimate | None]
    fair_open_error_bps: Estimate | None


@dataclass(frozen=True)
class NewsAndQuotes:
    """`gain_from_news` is the paired gain of both over quotes alone. For the error, a gain is a fall."""

    days: int
    news_alone: CallScores
    quotes_alone: CallScores
    both: CallScores
    always_up: dict[str, Estimate | None]
    previous_close_error_bps: Estimate | None
    gain_from_news: CallScores


def score_news_and_quotes(
    news_alone: Calls, quotes_alone: Calls, both: Calls, returns: Mapping[str, pd.DataFrame]
) -> NewsAndQuotes | None:
    """The calls are alike in their labels, and hold only mornings with quotes. None if none has returns."""
    days = int((scores.daily_hits(both.log_return, returns[CLOSE_TO_CLOSE])["calls"] > 0).sum())
    if not days:
        return None
    true_gap = returns[CLOSE_TO_CLOSE] - returns[OPEN_TO_CLOSE]

    def errors(gap: pd.DataFrame) -> Array:
        called, actual = scores.paired(gap, true_gap)
        return np.abs(called - actual) * _BASIS_POINTS

    def mean(values: Array) -> Estimate | None:
        return sizes.mean_where(values, np.isfinite(values))

    def scored(calls: Calls) -> CallScores:
        return CallScores(
            {horizon: scores.accuracy(calls.log_return, actual) for horizon, actual in returns.items()},
            {horizon: scores.rank_ic(calls.log_return, actual) for horizon, actual in returns.items()},
            mean(errors(calls.gap)),
        )

    rivals = both.log_return, quotes_alone.log_return
    return NewsAndQuotes(
        days=days,
        news_alone=scored(news_alone),
        quotes_alone=scored(quotes_alone),
        both=scored(both),
        always_up={
            horizon: scores.always_up_accuracy(both.log_return, actual) for horizon, actual in returns.items()
        },
        previous_close_error_bps=mean(errors(both.gap * 0)),
        gain_from_news=CallScores(
            {horizon: scores.accuracy_gain(*rivals, actual) for horizon, actual in returns.items()},
            {horizon: scores.rank_ic_gain(*rivals, actual) for horizon, actual in returns.items()},
            mean(errors(quotes_alone.gap) - errors(both.gap)),
        ),
    )
