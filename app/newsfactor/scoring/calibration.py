"""Whether stocks given a probability of rising do rise that often."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfactor.scoring.intervals import Array, Estimate, estimate_ratio
from newsfactor.scoring.scores import paired

BINS = 10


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
    stated, actual = paired(probability_up, returns)
    present = ~np.isnan(stated)
    if not present.any():
        return None
    day, stated, went_up = np.nonzero(present)[0], stated[present], actual[present] > 0

    def places(edges: Array) -> np.ndarray:
        return np.searchsorted(edges[1:-1], stated, side="right")

    def error(edges: Array) -> float:
        return float(np.abs(np.bincount(places(edges), went_up - stated)).sum() / len(stated))

    edges = np.arange(BINS + 1) / BINS
    place = places(edges)
    bins = []
    for number in range(BINS):
        inside = place == number
        observed = estimate_ratio(np.bincount(day, inside & went_up), np.bincount(day, inside))
        predicted = float(stated[inside].mean()) if observed else None
        bins.append(
            Bin(float(edges[number]), float(edges[number + 1]), int(inside.sum()), predicted, observed)
        )
    brier = estimate_ratio(np.bincount(day, (went_up - stated) ** 2), np.bincount(day))
    return Calibration(error(edges), error(np.quantile(stated, edges)), brier, bins)
