"""Fits a sequence of penalties, each from the solution of the one before."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from newsfactor.solvers.admm import Admm
from newsfactor.solvers.alternating import Alternating
from newsfactor.solvers.objective import ConvergenceWarning, Fit, Penalty, Problem
from newsfactor.solvers.start import cold_start, last_resort, reassign_factor, warm_start

Solver = Literal["alternating", "admm"]
TOLERANCE = 1e-6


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
