"""The default preset's shared factors: U from how stocks move together, then each row of W as a lasso.

Fitted jointly on real returns, U's columns all come out as the market, since copies of a factor cost less penalty
than the factor alone. Taking U from returns keeps them apart, and gives each its own level of noise.
"""

from typing import NamedTuple

import numpy as np

from newsfactor.market.exposures import Exposures
from newsfactor.model.inputs import Array, Loadings
from newsfactor.model.metadata import Convergence
from newsfactor.solvers.objective import Design, Penalty, Problem, column_norms
from newsfactor.solvers.path import Solver, solve_path

# Penalties, as the t statistic that the most variable term needs to enter a factor.
THRESHOLDS = (4.5, 3.0, 2.0, 1.4, 1.0)
_TOLERANCE = 1e-4
_VARIMAX_PASSES = 50
# In deviations of each series. A few days of crisis would otherwise choose all the terms.
_LARGEST_FACTOR_MOVE, LARGEST_OWN_MOVE = 2.5, 4.0


class Moves(NamedTuple):
    """Returns as the market's move (days) and each stock's own (days × stocks), in deviations; NaN if unknown."""

    market: Array
    own: Array

    @classmethod
    def of(cls, returns: Array, exposures: Exposures) -> "Moves":
        scaled, loading = returns / exposures.volatility, exposures.market / exposures.volatility
        loading = np.where(np.isfinite(scaled), loading, 0)
        market = np.nansum(scaled * loading, axis=1) / np.maximum((loading**2).sum(axis=1), 1e-12)
        market[~loading.any(axis=1)] = np.nan
        return cls(market, scaled - loading * market[:, None])

    @property
    def ordinary(self) -> Array:
        """`own` without its few huge moves."""
        return self.own.clip(-LARGEST_OWN_MOVE, LARGEST_OWN_MOVE)


def principal_loadings(own: Array, market_loading: Array, factors: int) -> Array:
    """U: the market, then the positive side of each rotated principal component of `own`. Columns have length 1."""
    _, sizes, components = np.linalg.svd(np.nan_to_num(own), full_matrices=False)
    # Removing the market took one dimension, and a small universe has few to begin with.
    count = min(factors - 1, int((sizes > 1e-6 * sizes[0]).sum()), own.shape[1] - 1)
    U = np.zeros((own.shape[1], factors))
    U[:, 0] = market_loading
    if count:
        U[:, 1 : count + 1] = np.maximum(_varimax(components[:count].T * sizes[:count]), 0)
    return U / np.maximum(column_norms(U), 1e-12)


def _varimax(components: Array) -> Array:
    """Rotates so that each column is large on a few stocks, which in practice are a sector."""
    rotated = components
    for _ in range(_VARIMAX_PASSES):
        left, _, right = np.linalg.svd(components.T @ (rotated**3 - rotated * (rotated**2).mean(axis=0)))
        rotated = components @ left @ right
    rotated = rotated * np.where((rotated**3).sum(axis=0) < 0, -1, 1)
    return rotated[:, np.argsort(-column_norms(rotated), kind="stable")]


def sector_moves(moves: Moves, loadings: Loadings) -> Array:
    """Days × sectors. Each day's are fitted to the stocks that have a return on it."""
    sectors, own = loadings.sectors, moves.ordinary
    present = np.isfinite(own)
    values = np.nan_to_num(own) @ np.linalg.pinv(sectors).T
    for day in np.flatnonzero(~present.all(axis=1) & present.any(axis=1)):
        seen = sectors[present[day]]
        # The small ridge keeps a sector that is all but absent from taking a huge value.
        gram = seen.T @ seen + 0.01 * np.eye(seen.shape[1])
        values[day] = np.linalg.solve(gram, seen.T @ own[day, present[day]])
    return np.where(present.any(axis=1, keepdims=True), values, np.nan)


def weight_path(y: Array, series: Array, day_weights: Array, solver: Solver) -> tuple[Array, Convergence]:
    """Thresholds × factors × terms. Entry k is the mean of the fits down to threshold k, steadier than any one."""
    used = np.isfinite(series).all(axis=1) & (day_weights > 0)
    # Scaled so that noise has the size that it has with equal weights, and a threshold is still a t statistic.
    weights = day_weights[used] * day_weights[used].sum() / (day_weights[used] ** 2).sum()
    Y = np.multiply(y[used].T, np.sqrt(weights), order="C")
    design = Design(Y)
    longest = np.sqrt(design.term_squares.max())
    path = np.zeros((len(THRESHOLDS), series.shape[1], len(Y)))
    fits = []
    for factor, values in enumerate(series[used].T):
        if not (values.any() and longest):
            continue
        limit = _LARGEST_FACTOR_MOVE * np.sqrt(np.average(values**2, weights=weights))
        clipped = values.clip(-limit, limit)
        noise = longest * np.sqrt(np.average(clipped**2, weights=weights))
        problem = Problem((clipped * np.sqrt(weights))[None], design)
        penalties = [Penalty(threshold * noise) for threshold in THRESHOLDS]
        for step, fit in enumerate(solve_path(problem, penalties, 1, solver, tolerance=_TOLERANCE)):
            path[step, factor] = (fit.U @ fit.W)[0]
            fits.append(fit)
    return path.cumsum(axis=0) / np.arange(1, len(path) + 1)[:, None, None], Convergence.of(fits)
