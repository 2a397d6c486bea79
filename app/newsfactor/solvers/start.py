"""Where a fit begins. The problem is not convex, so this decides which minimum it finds."""

import numpy as np

from newsfactor.solvers.objective import Matrix, Problem, column_norms

# Under a strong penalty all factors become copies of one, and no descent step can tell copies apart again.
# So a warm start takes in this much of the cold one.
_COLD_SHARE = 0.2


def cold_start(problem: Problem, factors: int) -> Matrix:
    """A feasible U whose columns each mix R's leading singular vectors, in proportion to their strength."""
    left, values, _ = problem.spectrum(factors)
    left = left * np.where(left.sum(axis=0) < 0, -1, 1)
    # The rows of a cosine transform are orthogonal, and the first is constant: every factor gets the market.
    mixing = np.cos(np.outer(np.arange(len(values)), np.arange(factors) + 0.5) * np.pi / factors)
    mixing[1:] *= np.sqrt(2)
    return _unit_columns(np.maximum((left * values) @ mixing, 0))


def warm_start(U: Matrix, cold: Matrix) -> Matrix:
    return _unit_columns((1 - _COLD_SHARE) * U + _COLD_SHARE * cold)


def last_resort(problem: Problem, factors: int) -> Matrix:
    """The U that gives W ≠ 0 if any U does, for penalties so strong that other starts stay at W = 0."""
    return _unit_columns(np.tile(problem.strongest[:, None], factors))


def _unit_columns(U: Matrix) -> Matrix:
    U[:, ~U.any(axis=0)] = 1
    return np.asfortranarray(U / column_norms(U))
