"""The paper's word intensities y: each term's count in a morning, as a z-score against earlier mornings."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field
from scipy import sparse

from newsfactor.market.trailing import trailing_sum
from newsfactor.news.mornings import Mornings
from newsfactor.news.terms.counting import Signs

Array = NDArray[np.float64]


class Features(BaseModel, frozen=True):
    """How y is built. The defaults are the paper's, with its gaps filled."""

    signs: Signs = "none"
    # An article's weight is the mean of one decay for each of these hours. With none, every article weighs 1.
    half_lives: tuple[float, ...] = ()
    untimed_weight: float = 1.0
    baseline_days: int = Field(60, ge=2)
    min_baseline_days: int = Field(20, ge=2)
    # Without a floor, a term that never varied would get an enormous z-score.
    floor: float = Field(0.5, gt=0)
    cap: float = 10.0
    threshold: float | None = 3.0
    # A morning with this many times more or fewer articles than usual is scaled back toward the usual.
    volume_band: float | None = None


class Baseline(NamedTuple):
    """What earlier mornings were like, for one day or with a leading axis of days."""

    mean: Array
    deviation: Array
    articles: Array
    days: Array


def article_weights(ages: Array, features: Features) -> Array:
    if not features.half_lives:
        return np.ones(len(ages))
    weights = sum(np.exp2(-ages / hours) for hours in features.half_lives) / len(features.half_lives)
    return np.where(np.isnan(ages), features.untimed_weight, weights)


def morning_counts(mornings: Mornings, terms: sparse.csr_array, features: Features) -> Array:
    """Days × terms: the weighted sum of the rows of `terms` over each morning's articles."""
    return counts_of_batches(mornings, [terms], features)


def counts_of_batches(mornings: Mornings, batches: Iterable[sparse.csr_array], features: Features) -> Array:
    """`morning_counts`, from the rows of `terms` in one or more batches."""
    counts, first = None, 0
    for terms in batches:
        size, width = terms.shape
        day, ages = mornings.day[first : first + size], mornings.ages[first : first + size]
        weights = sparse.csc_array(
            (article_weights(ages, features), day, np.arange(size + 1)), (len(mornings.days), size)
        )
        sums = (weights.tocsr() @ terms).tocoo()
        counts = np.zeros((len(mornings.days), width)) if counts is None else counts
        counts[sums.coords] += sums.data
        first += size
    return np.asarray(counts)


def past_baselines(counts: Array, volumes: NDArray[np.int64], features: Features) -> Baseline:
    """Each day's baseline, from the days before it. A day without articles is missing, not zero."""
    window = features.baseline_days
    days = trailing_sum((volumes > 0).astype(float), window)
    divisor = np.maximum(days, 2)
    squares = trailing_sum(counts**2, window)
    if features.signs == "none":
        mean = trailing_sum(counts, window) / divisor[:, None]
        variance = (squares - divisor[:, None] * mean**2) / (divisor[:, None] - 1)
    else:
        # Zero already means "no direction". Centring would read a quiet morning after a bad month as good news.
        mean, variance = np.zeros_like(squares), squares / divisor[:, None]
    articles = trailing_sum(volumes.astype(float), window) / divisor
    return Baseline(mean, np.sqrt(np.maximum(variance, 0)), articles, days)


def or_saved(baseline: Baseline, saved: Baseline, features: Features) -> Baseline:
    """`saved` on the days whose own history is too short. `days` still tells how short."""
    short = baseline.days < features.min_baseline_days
    return Baseline(
        np.where(short[..., None], saved.mean, baseline.mean),
        np.where(short[..., None], saved.deviation, baseline.deviation),
        np.where(short, saved.articles, baseline.articles),
        baseline.days,
    )


def volume_factor(volumes: NDArray[np.int64], baseline: Baseline, features: Features) -> Array:
    """1 on ordinary mornings. A handful of articles is read as a sample of a fuller morning."""
    if features.volume_band is None:
        return np.ones(len(volumes))
    ratio = np.maximum(volumes, 1) / np.maximum(baseline.articles, 1)
    factor: Array = np.clip(ratio, 1 / features.volume_band, features.volume_band) / ratio
    return factor


def intensities(counts: Array, volumes: NDArray[np.int64], baseline: Baseline, features: Features) -> Array:
    """Days × terms, the transpose of Y: z-scores, set to 0 under the threshold, and capped."""
    z: Array = counts * volume_factor(volumes, baseline, features)[:, None] - baseline.mean
    z /= np.maximum(baseline.deviation, features.floor)
    if features.threshold is not None:
        z[z < features.threshold] = 0
    return np.clip(z, -features.cap, features.cap, out=z)
