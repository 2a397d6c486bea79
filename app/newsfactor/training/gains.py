"""Stacking: the gain to give each forecast, judged on days that its fit did not see. Values are in volatilities."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from newsfactor.model.inputs import Array

# Surprises beyond this are mostly earnings, which would otherwise decide every regression.
LARGEST_SURPRISE = 2.0
# A forecast that earned no trust keeps its sign and its ranking, at a size that says so.
LEAST_GAIN = 0.01
# How far a gain may well be from what was expected, before any day is seen.
_SPREAD = 0.5
# No evidence is surer than independent stock-days with this variance would be.
_LEAST_VARIANCE = 0.3
_PASSES = 4
_OWN_VARIANCE, _LARGEST_MARKET_MOVE = 0.6, 2.5


def gains(
    parts: Array,
    returns: Array,
    day_weights: Array,
    expected: Array,
    may_reverse: NDArray[np.bool_],
) -> Array:
    """Weights for `parts` (days × stocks × parts) whose sum forecasts `returns` (days × stocks, NaN if missing).

    A robust least squares, drawn toward `expected` by as much as the days leave in doubt, with a day counted as one
    observation. A part that was expected to be worthless is then shrunk by t² / (1 + t²), so one that only looks good
    by chance loses about half or more, and a sure one loses nothing.
    """
    present = np.isfinite(returns) & np.isfinite(parts).all(axis=2)
    if parts[~present].any():
        parts = np.where(present[..., None], parts, 0)
    returns = np.where(present, returns, 0)
    gram = np.tensordot(day_weights, parts.transpose(0, 2, 1) @ parts, axes=1)

    def daily_descent(weights: Array) -> Array:
        """Each day's part of the negative gradient."""
        surprises = (returns - parts @ weights).clip(-LARGEST_SURPRISE, LARGEST_SURPRISE)
        return np.asarray(day_weights[:, None] * (surprises[:, None, :] @ parts)[:, 0])

    weights, kept = expected.copy(), np.ones(len(expected), bool)
    for _ in range(_PASSES):
        descent = daily_descent(weights)
        variance = np.maximum((descent**2).sum(axis=0) / np.maximum(np.diag(gram), 1e-300), _LEAST_VARIANCE)
        ridge = variance / _SPREAD**2
        moments = gram @ weights + descent.sum(axis=0) + ridge * expected
        weights, kept = _solve(gram + np.diag(ridge), moments, may_reverse)
    errors = daily_descent(weights) @ np.linalg.pinv(gram * np.outer(kept, kept), hermitian=True)
    sureness = weights**2 / np.maximum(weights**2 + (errors**2).sum(axis=0), 1e-300)
    return np.where(expected == 0, sureness * weights, weights)


def damp_market(parts: Array, returns: Array, loading: Array) -> Array:
    """Scales each day's move of the market down to one stock's own noise: in `parts`, and in a copy of `returns`.

    It is one draw that all stocks share. Left at full size, it would drown what the days say of single stocks.
    """
    present = np.isfinite(returns + loading) & np.isfinite(parts).all(axis=2)
    loading = np.where(present, loading, 0)
    length = np.maximum((loading**2).sum(axis=1, keepdims=True), 1e-12)
    kept = 1 / np.sqrt(1 + length / _OWN_VARIANCE)
    parts[~present], actual = 0, np.where(present, returns, 0)
    removed = (loading * (1 - kept) / length)[:, None, :] @ parts
    for day, table in enumerate(parts):
        table -= loading[day, :, None] * removed[day]
    market = (loading * actual).sum(axis=1, keepdims=True) / length
    actual += loading * (kept * market.clip(-_LARGEST_MARKET_MOVE, _LARGEST_MARKET_MOVE) - market)
    return np.where(present, actual, np.nan)


def _solve(gram: Array, moments: Array, may_reverse: NDArray[np.bool_]) -> tuple[Array, NDArray[np.bool_]]:
    """Drops, the worst first, the parts that would need a negative weight and may not have one."""
    kept = np.ones(len(moments), bool)
    while True:
        weights = np.zeros(len(moments))
        weights[kept] = np.linalg.solve(gram[np.ix_(kept, kept)], moments[kept])
        wrong = np.where(may_reverse, 0, weights * np.sqrt(np.diag(gram)))
        if wrong.min() >= 0:
            return weights, kept
        kept[wrong.argmin()] = False


def best_candidate(
    candidates: Sequence[NDArray[np.floating]], returns: Array, day_weights: Array
) -> tuple[int, Array]:
    """Which of `candidates` (each days × stocks) explains most at its best gain, and how much on each day.

    Where none helps, the middle one at least shows what the training days suggested.
    """
    present = np.isfinite(returns) & np.isfinite(candidates[0])
    actual = np.where(present, returns, 0).clip(-LARGEST_SURPRISE, LARGEST_SURPRISE)
    agreement, size = np.empty((2, len(candidates), len(returns)))
    for number, candidate in enumerate(candidates):
        forecast = np.where(present, candidate, 0)
        agreement[number], size[number] = (
            (forecast * actual).sum(axis=1),
            (forecast**2).sum(axis=1, dtype=float),
        )
    gain = (np.maximum(agreement @ day_weights, 0) / np.maximum(size @ day_weights, 1e-300))[:, None]
    explained = 2 * gain * agreement - gain**2 * size
    totals = explained @ day_weights
    best = int(totals.argmax()) if totals.max() > 0 else len(totals) // 2
    return best, explained[best]
