"""Scores of forecasts against returns. Both are frames with a row a day and a column a stock.

A call is "up" when the forecast is above zero, and a day is "up" when the return is. Returns are matched to
the forecast by label, and a cell counts only where both are present.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.scoring.intervals import Array, Estimate, estimate, estimate_mean, estimate_ratio

# Two stocks always have a rank correlation of ±1.
FEWEST_RANKED = 3
_CALIBRATION_BINS = 10


@dataclass(frozen=True)
class BothHorizons:
    """Each has a 95% interval from resampling days."""

    close_to_close: Estimate | None
    open_to_close: Estimate | None

    def __getitem__(self, horizon: str) -> Estimate | None:
        estimate: Estimate | None = getattr(self, horizon)
        return estimate


# The form in which reports get scores: a row for each measure or forecaster, and a column for each horizon.
ScoreTable = dict[str, BothHorizons]


def on_both(score: Callable[..., Estimate | None], *frames: ByHorizon[pd.DataFrame]) -> BothHorizons:
    """One row of a table, as in `on_both(accuracy, forecasts, returns)`."""
    return BothHorizons(*on_each(score, *frames))


def calls_made(open_to_close: pd.DataFrame) -> pd.DataFrame:
    """An open-to-close forecast of exactly 0 is no call, and so is not scored."""
    return open_to_close.where(open_to_close != 0)


def paired(forecast: pd.DataFrame, returns: pd.DataFrame) -> tuple[Array, Array]:
    """Both as arrays laid out like `forecast`, each NaN wherever either is missing."""
    called = forecast.to_numpy(np.float64)
    actual = returns.reindex(index=forecast.index, columns=forecast.columns).to_numpy(np.float64)
    missing = np.isnan(called) | np.isnan(actual)
    return np.where(missing, np.nan, called), np.where(missing, np.nan, actual)


def daily_hits(forecast: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """For each day the number of `calls`, of `hits` among them, and of stocks that went `up`."""
    called, actual = paired(forecast, returns)
    present = ~np.isnan(actual)
    hits = ((called > 0) == (actual > 0)) & present
    return pd.DataFrame(
        {"calls": present.sum(axis=1), "hits": hits.sum(axis=1), "up": (actual > 0).sum(axis=1)},
        index=forecast.index,
    )


def accuracy(forecast: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    daily = daily_hits(forecast, returns)
    return estimate_ratio(daily["hits"], daily["calls"])


def always_up_accuracy(forecast: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    """The accuracy of calling "up" wherever `forecast` makes a call."""
    daily = daily_hits(forecast, returns)
    return estimate_ratio(daily["up"], daily["calls"])


def gain_over_always_up(
    forecast: pd.DataFrame, returns: pd.DataFrame, level: float = 0.95
) -> Estimate | None:
    """The difference in accuracy, with both sides scored on the same resampled days."""
    daily = daily_hits(forecast, returns)
    return estimate_ratio(daily["hits"] - daily["up"], daily["calls"], level)


def accuracy_gain(forecast: pd.DataFrame, benchmark: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    """The same, over a `benchmark` that calls the same cells."""
    own, other = daily_hits(forecast, returns), daily_hits(benchmark, returns)
    return estimate_ratio(own["hits"] - other["hits"], own["calls"])


def matthews(forecast: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    """The correlation of calls and outcomes over all cells; 0 when either never varies."""
    called, actual = paired(forecast, returns)
    cells = (~np.isnan(actual), called > 0, actual > 0, (called > 0) & (actual > 0))
    daily = np.column_stack([cell.sum(axis=1) for cell in cells]).astype(np.float64)

    def correlation(sums: Array) -> Array:
        count, said_up, went_up, both = sums
        spread = np.sqrt(said_up * (count - said_up) * went_up * (count - went_up))
        return np.asarray((count * both - said_up * went_up) / np.where(spread > 0, spread, np.inf))

    return estimate(daily[daily[:, 0] > 0], correlation)


def daily_rank_ic(forecast: pd.DataFrame, returns: pd.DataFrame) -> pd.Series:
    """Spearman's correlation across stocks: 0 on a day of equal forecasts, NaN with too few stocks."""
    called, actual = paired(forecast, returns)
    correlation = (unit_ranks(called) * unit_ranks(actual)).sum(axis=1)
    enough = (~np.isnan(actual)).sum(axis=1) >= FEWEST_RANKED
    return pd.Series(np.where(enough, correlation, np.nan), index=forecast.index)


def rank_ic(forecast: pd.DataFrame, returns: pd.DataFrame, level: float = 0.95) -> Estimate | None:
    return estimate_mean(daily_rank_ic(forecast, returns), level)


def rank_ic_gain(forecast: pd.DataFrame, benchmark: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    return estimate_mean(daily_rank_ic(forecast, returns) - daily_rank_ic(benchmark, returns))


def unit_ranks(values: Array) -> Array:
    """Each row's ranks, centred and scaled to length 1, with zeros where values are missing."""
    ranks = pd.DataFrame(values).rank(axis=1).to_numpy(np.float64)
    centred = np.nan_to_num(ranks - ((~np.isnan(values)).sum(axis=1, keepdims=True) + 1) / 2)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return np.asarray(centred / np.where(lengths > 0, lengths, 1))


@dataclass(frozen=True)
class Bin:
    """Probabilities from `lower` up to `upper`: how many, their mean, and the share that went up."""

    lower: float
    upper: float
    count: int
    predicted: float | None
    observed: Estimate | None


@dataclass(frozen=True)
class Calibration:
    """`error` is the gap between predicted and observed, averaged over `bins` by their counts.

    Probabilities near one half share two of those bins, where errors can cancel, so `error_equal_counts` is the
    same measure over bins of equal count. `brier` is the mean squared error; always saying 0.5 scores 0.25.
    """

    error: float
    error_equal_counts: float
    brier: Estimate | None
    bins: list[Bin]


def calibration(probability_up: pd.DataFrame, returns: pd.DataFrame) -> Calibration | None:
    probability, actual = paired(probability_up, returns)
    present = ~np.isnan(probability)
    if not present.any():
        return None
    # From here on, each array has an entry for each stock-day.
    day, _ = np.nonzero(present)
    probability, went_up = probability[present], actual[present] > 0

    def bin_of_each(edges: Array) -> np.ndarray:
        return np.searchsorted(edges[1:-1], probability, side="right")

    def error(edges: Array) -> float:
        return float(np.abs(np.bincount(bin_of_each(edges), went_up - probability)).sum() / len(probability))

    edges = np.arange(_CALIBRATION_BINS + 1) / _CALIBRATION_BINS
    bin_numbers = bin_of_each(edges)
    bins = []
    for number in range(_CALIBRATION_BINS):
        inside = bin_numbers == number
        observed = estimate_ratio(np.bincount(day, inside & went_up), np.bincount(day, inside))
        predicted = float(probability[inside].mean()) if observed else None
        bins.append(
            Bin(float(edges[number]), float(edges[number + 1]), int(inside.sum()), predicted, observed)
        )
    brier = estimate_ratio(np.bincount(day, (went_up - probability) ** 2), np.bincount(day))
    return Calibration(error(edges), error(np.quantile(probability, edges)), brier, bins)
