"""What a model scores when each day gets the forecast made from another day's news.

Shuffling keeps all that does not depend on the day: a habit of saying "up", a liking for some stocks, and the
market's drift. Only the match between a morning's news and that day's returns is lost.

Each score is first worked out for every pair of days, in a table whose row is the day of the news and whose
column is the day of the returns. The diagonal is what happened, and a shuffle picks one cell from each column.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfactor.scoring.intervals import Array
from newsfactor.scoring.scores import FEWEST_RANKED, unit_ranks

SHUFFLES = 1999
# Scores that differ by less differ only in the order in which they were added up.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Placebo:
    """The mean score, that of each shuffle, and each day's part of the gain over the average shuffle.

    `p_value` is the share of orders, the true one among them, whose gain is as many standard errors as the true one.
    Raw gains would make luck look rarer than it is, for a model that is boldest on the wildest days.
    """

    actual: float
    shuffled: Array
    daily_gain: pd.Series
    p_value: float

    @classmethod
    def from_table(cls, scores: Array, days: pd.Index) -> "Placebo":
        columns = np.arange(len(days))
        shuffles = np.random.default_rng(0).permuted(np.tile(columns, (SHUFFLES, 1)), axis=1)
        orders = np.vstack([columns, shuffles])
        picked = scores[orders, columns]
        # Less what the day of the returns, and the day of the news, score with any partner.
        gains = picked - scores.mean(axis=0) - scores.mean(axis=1)[orders] + scores.mean()
        gains[np.abs(gains) < _ROUNDING] = 0
        t_statistics = gains.mean(axis=1) / (gains.std(axis=1) + _ROUNDING)
        return cls(
            float(picked[0].mean()),
            picked[1:].mean(axis=1),
            pd.Series(gains[0], index=days),
            float((t_statistics >= t_statistics[0] - _ROUNDING).mean()),
        )

    @property
    def expected(self) -> float:
        """The mean over all possible shuffles."""
        return self.actual - float(self.daily_gain.mean())


def accuracy_placebo(forecast: pd.DataFrame, returns: pd.DataFrame) -> Placebo | None:
    days, called, actual = _scored_days(forecast, returns, fewest=1)
    if days.empty:
        return None
    calls, outcomes = (
        np.where(np.isnan(cells), 0.0, np.where(cells > 0, 1, -1)) for cells in (called, actual)
    )
    counts = np.abs(calls) @ np.abs(outcomes).T
    hit_rates = 0.5 + _divide(calls @ outcomes.T, 2 * counts)
    # Accuracy is over all cells, so a day weighs as much as it has stocks.
    return Placebo.from_table(hit_rates * counts.diagonal() / counts.diagonal().mean(), days)


def rank_placebo(forecast: pd.DataFrame, returns: pd.DataFrame) -> Placebo | None:
    """Forecasts are ranked once, among all stocks, then correlated over those that have a return."""
    days, called, actual = _scored_days(forecast, returns, fewest=FEWEST_RANKED)
    if days.empty:
        return None
    ranks, present = unit_ranks(called), (~np.isnan(actual)).astype(np.float64)
    squares = ranks**2 @ present.T - (ranks @ present.T) ** 2 / present.sum(axis=1)
    lengths = np.sqrt(np.where(squares > _ROUNDING, squares, 0))
    return Placebo.from_table(_divide(ranks @ unit_ranks(actual).T, lengths), days)


def trading_placebo(weights: pd.DataFrame, log_returns: pd.DataFrame) -> Placebo | None:
    """`weights` are chosen among all stocks. Each side spreads what it cannot trade over the rest of it."""
    days, held, actual = _scored_days(weights, log_returns, fewest=1)
    if days.empty:
        return None
    returns, present = np.nan_to_num(np.expm1(actual)), (~np.isnan(actual)).astype(np.float64)

    def earned(side: Array) -> Array:
        return np.asarray(side.sum(axis=1)[:, None] * _divide(side @ returns.T, side @ present.T))

    return Placebo.from_table(earned(np.maximum(held, 0)) - earned(np.maximum(-held, 0)), days)


def _scored_days(forecast: pd.DataFrame, returns: pd.DataFrame, fewest: int) -> tuple[pd.Index, Array, Array]:
    # The forecast keeps the stocks that have no return that day. Masking them would tie each row of the table
    # to its own column, and a forecast that never changes would seem to know the day.
    called = forecast.to_numpy(np.float64)
    actual = returns.reindex(index=forecast.index, columns=forecast.columns).to_numpy(np.float64)
    scored = (~np.isnan(called + actual)).sum(axis=1) >= fewest
    return forecast.index[scored], called[scored], actual[scored]


def _divide(top: Array, bottom: Array) -> Array:
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))
