"""Scores of what a forecast says about the size of a move. Arrays are days × stocks, and NaN where missing."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfactor.scoring.intervals import Array, Estimate, estimate, estimate_ratio

Mask = NDArray[np.bool_]

TENTHS = 10
SURE, LIKELY = 0.9, 0.8


@dataclass(frozen=True)
class SureCalls:
    """Calls of either direction at some probability or more: their mean probability, and the share that came true.

    `days` have such a call. Big news for the whole market can put hundreds on one.
    """

    count: int
    claimed: float | None
    came_true: Estimate | None
    days: int


@dataclass(frozen=True)
class Tenth:
    """The mean expected move, and the mean absolute move that followed."""

    count: int
    expected: float | None
    moved: Estimate | None


def mean_where(values: Array, among: Mask) -> Estimate | None:
    among = among & np.isfinite(values)
    return estimate_ratio(np.where(among, values, 0).sum(axis=1), among.sum(axis=1))


def coverage(low: Array, high: Array, returns: Array, among: Mask | bool = True) -> Estimate | None:
    """The share of returns inside their interval."""
    inside = (low <= returns) & (returns <= high)
    return mean_where(inside.astype(float), np.isfinite(low + high + returns) & among)


def correlation(x: Array, y: Array, among: Mask) -> Estimate | None:
    """Pearson's, over all the cells together; 0 when either never varies."""
    among = among & np.isfinite(x + y)
    x, y = np.where(among, x, 0), np.where(among, y, 0)
    daily = np.column_stack([cell.sum(axis=1) for cell in (among, x, y, x * x, y * y, x * y)])

    def pearson(sums: Array) -> Array:
        count, x, y, xx, yy, xy = sums
        spread = np.sqrt(np.maximum((count * xx - x**2) * (count * yy - y**2), 0))
        return np.asarray(np.clip((count * xy - x * y) / np.where(spread > 0, spread, np.inf), -1, 1))

    return estimate(daily[daily[:, 0] > 0], pearson)


def times_the_usual(sizes: Array, among: Mask) -> Estimate | None:
    """The mean of `sizes` among some cells, over its mean in all."""
    known = np.isfinite(sizes)
    sizes, among = np.nan_to_num(sizes), among & known
    if not (among.any() and sizes.any()):
        return None
    daily = np.column_stack([cell.sum(axis=1) for cell in (sizes * among, among, sizes, known)])

    def ratio(sums: Array) -> Array:
        chosen, chosen_count, total, count = sums
        return np.asarray(chosen * count / np.where(chosen_count * total > 0, chosen_count * total, np.inf))

    return estimate(daily[daily[:, 3] > 0], ratio)


def log_likelihoods(errors: Array, sizes: Array, groups: Iterable[Mask]) -> Array:
    """Of each error, under a Laplace law whose scale is a multiple of its size. NaN outside the groups.

    Each group gets the multiple that suits it best, so sizes gain only by telling its large errors from its small ones.
    """
    found = np.full(errors.shape, np.nan)
    for group in groups:
        multiples = np.abs(errors[group]) / sizes[group]
        if multiples.any():
            level = multiples.mean()
            found[group] = -np.log(2 * level * sizes[group]) - multiples / level
    return found


def highest(values: Array, share: float) -> Mask:
    """That share of the known cells, and at least one."""
    known = values[np.isfinite(values)]
    return np.asarray(values >= (np.quantile(known, 1 - share) if known.size else np.inf))


def by_tenth(expected: Array, sizes: Array, among: Mask) -> list[Tenth]:
    """From the lowest `expected` to the highest. Ties stay together, so a tenth may be empty."""
    among = among & np.isfinite(expected + sizes)
    if not among.any():
        return []
    edges = np.quantile(expected[among], np.arange(1, TENTHS) / TENTHS)
    places = np.searchsorted(edges, expected)
    tenths = (among & (places == number) for number in range(TENTHS))
    return [
        Tenth(
            int(cells.sum()), float(expected[cells].mean()) if cells.any() else None, mean_where(sizes, cells)
        )
        for cells in tenths
    ]


def sure_calls(probability_up: Array, returns: Array, least: float = SURE) -> SureCalls:
    claimed = np.maximum(probability_up, 1 - probability_up)
    sure = (claimed >= least) & np.isfinite(returns)
    right = (probability_up > 0.5) == (returns > 0)
    return SureCalls(
        int(sure.sum()),
        float(claimed[sure].mean()) if sure.any() else None,
        mean_where(right.astype(float), sure),
        int(sure.any(axis=1).sum()),
    )
