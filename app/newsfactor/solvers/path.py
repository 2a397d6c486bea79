"""The regularisation path: fits a sequence of penalties, each from the solution of the one before.

The problem is not convex, so where a fit starts decides which minimum it finds.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from newsfactor.solvers.alternating import Alternating
from newsfactor.solvers.factorization import (
    Admm,
    ConvergenceWarning,
    Fit,
    Matrix,
    Penalty,
    Problem,
    column_norms,
    shrink,
)

Solver = Literal["alternating", "admm"]
TOLERANCE = 1e-6

# Under a strong penalty all factors become copies of one, and no descent step can tell copies apart again.
# So a warm start takes in this much of the cold one.
_COLD_SHARE = 0.2


def solve_path(
    problem: Problem,
    penalties: Sequence[Penalty],
    factors: int,
    solver: Solver = "alternating",
    *,
    bounded: bool = True,
    tolerance: float = TOLERANCE,
) -> Iterator[Fit]:
    """One fit for each penalty, computed when it is asked for. Strongest penalty first is the fast order.

    `bounded=False` lifts the bound on U's columns, as in the paper. That objective has no minimiser, so the
    result depends on where the solver stops. A fit that reaches the iteration cap gives a `ConvergenceWarning`.
    """
    if factors < 1 or not all(0 <= value < np.inf for penalty in penalties for value in penalty):
        raise ValueError("there must be at least one factor, and penalties must be finite and not negative")
    method = (Admm if solver == "admm" else Alternating)(problem, tolerance, bounded=bounded)
    start, empty = cold_start(problem, factors), np.zeros((factors, problem.terms))
    fit = None
    for penalty in penalties:
        if fit and fit.W.any():
            fit = method.solve(penalty, warm_start(fit.U, start), fit.W)
        else:
            fit = method.solve(penalty, start, empty)
        if not fit.W.any() and problem.stocks > 1:
            fit = method.solve(penalty, last_resort(problem, factors), empty)
        if bounded and fit.converged and fit.W.any() and min(factors, problem.stocks) > 1:
            fit = _try_other_minima(method, problem, penalty, fit, tolerance)
        if not fit.converged:
            warnings.warn(
                f"the {solver} solver stopped after {fit.iterations} iterations without converging",
                ConvergenceWarning,
                stacklevel=2,
            )
        yield fit


def _try_other_minima(
    method: Admm | Alternating, problem: Problem, penalty: Penalty, fit: Fit, tolerance: float
) -> Fit:
    for _ in range(len(fit.W)):
        if not (start := reassign_factor(problem, penalty, fit)):
            break
        other = method.solve(penalty, *start)
        progress = fit.history[-1] - other.history[-1]
        if not (other.converged and progress > tolerance * abs(problem.empty_loss - fit.history[-1])):
            break
        fit = other
    return fit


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


def reassign_factor(problem: Problem, penalty: Penalty, fit: Fit) -> tuple[Matrix, Matrix] | None:
    """A start with the most redundant factor moved to stocks that none explains, if that looks worth trying.

    This leaves the usual local minimum, where two factors share one group of stocks and another group has none.
    """
    terms = np.flatnonzero(fit.W.any(axis=0))
    U, W = fit.U.copy(), fit.W.copy()
    F = W[:, terms] @ problem.Y[terms]
    direction, gain = _unexplained(problem, penalty, U, F)

    sizes = column_norms(F.T)
    likeness = np.triu(U.T @ U + 1, 1)
    freed, kept = np.unravel_index(likeness.argmax(), likeness.shape)
    if sizes.all():
        # Merging the pair adds to the penalty, and to the loss as far as they differ.
        W[kept], W[freed] = W[kept] + W[freed], 0
        cost = (
            penalty.value(W)
            - penalty.value(fit.W)
            + sizes[freed] ** 2 * np.sum((U[:, freed] - U[:, kept]) ** 2) / 2
        )
    else:
        freed, cost = sizes.argmin(), 0
    U[:, freed] = direction
    # Solving again wins back part of the cost.
    return (np.asfortranarray(U), W) if gain > cost / 2 else None


def _unexplained(problem: Problem, penalty: Penalty, U: Matrix, F: Matrix) -> tuple[Matrix, float]:
    """Loadings for a new factor, from the term that the residual follows most, and what that factor might gain."""
    left, values, right = problem.spectrum(U.shape[1])
    leading = problem.design.quick_spread(values[:, None] * right - (left.T @ U) @ F)
    term = int(column_norms(leading).argmax())
    y = np.ones(1) @ problem.Y[term : term + 1]
    column = problem.R @ y - U @ (F @ y)
    imputed = problem.imputed(U, F)
    column[problem.gapped] += imputed @ y
    sides = _unit_columns(np.maximum(np.column_stack([column, -column]), 0))
    descent = (sides.T @ problem.R - (sides.T @ U) @ F + sides[problem.gapped].T @ imputed) @ problem.Y.T
    excess = shrink(descent, 0, penalty.group + penalty.lasso)
    gains = excess**2 @ (0.5 / np.where(problem.term_squares, problem.term_squares, 1))
    return sides[:, gains.argmax()], float(gains.max())


def _unit_columns(U: Matrix) -> Matrix:
    U[:, ~U.any(axis=0)] = 1
    return np.asfortranarray(U / column_norms(U))
