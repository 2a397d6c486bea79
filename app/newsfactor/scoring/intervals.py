"""Intervals from resampling days. Stocks move together, so a whole day is one observation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, stdtrit

Array = NDArray[np.float64]

RESAMPLES = 4000
# Resampling fewer days can say no more than that the truth may lie between the best and the worst of them.
FEWEST_DAYS = 5


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are None when there are too few days to resample."""

    value: float
    low: float | None
    high: float | None

    @property
    def above_zero(self) -> bool:
        return self.low is not None and self.low > 0

    @property
    def below_zero(self) -> bool:
        return self.high is not None and self.high < 0


def estimate_mean(daily: ArrayLike, level: float = 0.95) -> Estimate | None:
    """The mean of one value a day. Days that hold NaN are left out; None if that leaves none."""
    values = np.asarray(daily, np.float64)
    return estimate_ratio(values, np.ones_like(values), level)


def estimate_ratio(totals: ArrayLike, counts: ArrayLike, level: float = 0.95) -> Estimate | None:
    """Σ totals / Σ counts, such as right calls over calls. Days with no count are left out."""
    daily = np.column_stack([np.asarray(totals, np.float64), np.asarray(counts, np.float64)])
    return estimate(daily[daily[:, 1] > 0], lambda sums: sums[0] / sums[1], level)


def estimate(daily: Array, statistic: Callable[[Array], Array], level: float = 0.95) -> Estimate | None:
    """A statistic of column sums. `daily` has a row a day; `statistic` gets the sums along its first axis."""
    daily = daily[~np.isnan(daily).any(axis=1)]
    days = len(daily)
    if not days:
        return None
    value = float(statistic(daily.sum(axis=0)))
    if days < FEWEST_DAYS:
        return Estimate(value, None, None)
    # Plain percentiles are too narrow on short spans, by the same factor as a normal interval is against
    # Student's, so the tails are moved out by that much.
    tail = ndtr(np.sqrt(days / (days - 1)) * stdtrit(days - 1, (1 - level) / 2))
    low, high = np.quantile(statistic((_draws(days) @ daily).T), [tail, 1 - tail])
    return Estimate(value, min(float(low), value), max(float(high), value))


@lru_cache(maxsize=2)
def _draws(days: int) -> Array:
    """How often each resample holds each day. The seed is fixed, so the same days give the same interval."""
    picks = np.random.default_rng(0).integers(days, size=(RESAMPLES, days))
    picks += days * np.arange(RESAMPLES)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(np.float64)
