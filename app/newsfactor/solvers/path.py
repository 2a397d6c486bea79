"""Fits a sequence of penalties, each from the solution of the one before."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from newsfactor.solvers.alternating import solve_alternating
from newsfactor.solvers.objective import ConvergenceWarning, Fit, Penalty, Problem
from newsfactor.solvers.start import cold_start, last_resort, warm_start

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
    """One fit for each penalty, computed when it is asked for. Strongest penalty first is the fast order."""
    solve = {"alternating": solve_alternating}[solver]
    empty = np.zeros((factors, problem.terms))
    U, W = cold_start(problem, factors), empty
    for penalty in penalties:
        fit = solve(problem, penalty, U, W, bounded=bounded, tolerance=tolerance)
        if not fit.W.any():
            fit = solve(
                problem, penalty, last_resort(problem, factors), empty, bounded=bounded, tolerance=tolerance
            )
        if not fit.converged:
            warnings.warn(
                f"the {solver} solver stopped after {fit.iterations} iterations without converging",
                ConvergenceWarning,
                stacklevel=2,
            )
        U, W = warm_start(problem, fit.U) if fit.W.any() else cold_start(problem, factors), fit.W
        yield fit
