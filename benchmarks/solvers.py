"""The alternating solver against the paper's literal ADMM, and its W step against skglm.

Every contender starts from R and Y with nothing cached, and from the same U. Each is stopped as early as still
brings it within 0.01% of the best objective that any of them finds.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from benchmarks.data import study
from benchmarks.measure import Row, median_seconds
from benchmarks.references import literal_admm
from newsfactor.news.intensities import Features
from newsfactor.solvers.admm import solve_sylvester
from newsfactor.solvers.alternating import Alternating
from newsfactor.solvers.objective import Design, Matrix, Penalty, Problem, largest_penalty
from newsfactor.solvers.path import solve_path
from newsfactor.solvers.start import cold_start
from newsfactor.training.run import sample_for

FACTORS = 10
# Of the smallest penalty that gives W = 0: one of those that the paper preset searches. A third of it
# is put on μ, so that both penalties are at work.
FRACTION, LASSO_SHARE = 0.12, 1 / 3
GAP = 1e-4
TOLERANCES = [10 ** (-step / 2) for step in range(2, 15)]
# The likeliest first, since each one that arrives shortens the trials after it.
RHOS = [10 ** (step / 4) for step in (10, 9, 11, 8, 12, 13)]
MOST_LITERAL_ITERATIONS = 400


def run(data: Path | None) -> Iterator[Row]:
    dataset, plan = study(data)
    sample = sample_for(dataset, plan.model_copy(update={"preset": "paper"}))
    # Neither baseline can leave out a missing return. The Reuters set has none on these days.
    R = np.nan_to_num(sample.returns.close_to_close[sample.train].T)
    yield from compare(R, sample.intensities(Features())[0][sample.train].T)


def compare(R: Matrix, dense: Matrix) -> Iterator[Row]:
    dense = dense[dense.any(axis=1)]  # skglm does not converge with a term that is never present
    Y = sparse.csr_array(dense)
    problem = Problem(R, Y)
    strength = FRACTION * largest_penalty(problem, FACTORS)
    penalty = Penalty(strength * (1 - LASSO_SHARE), strength * LASSO_SHARE / np.sqrt(FACTORS))
    _note(
        f"{len(R)} stocks, {len(dense)} terms, {R.shape[1]} days; λ = {penalty.group:.4g}, μ = {penalty.lasso:.4g}"
    )
    with threadpool_limits(1):
        rows = [_whole_fit(problem, np.ascontiguousarray(dense), penalty), _weight_step(problem, penalty)]
    yield from rows


def _whole_fit(problem: Problem, dense: Matrix, penalty: Penalty) -> Row:
    R, U = problem.R, cold_start(problem, FACTORS)

    def ours(tolerance: float, solver: str = "alternating") -> tuple[Matrix, Matrix]:
        fit = next(solve_path(Problem(R, problem.Y), [penalty], FACTORS, solver, tolerance=tolerance))
        return fit.U, fit.W

    def objective(solution: tuple[Matrix, Matrix]) -> float:
        return problem.objective(*solution, penalty)

    best = min(objective(ours(1e-10)), objective(ours(1e-8, "admm")))
    goal = best * (1 + GAP)

    # The search for ρ takes the quick B step, whose iterates are the same. Only the winner is timed.
    quick_step = partial(solve_sylvester, Design(dense))
    best_rho, iterations, arrived = RHOS[0], MOST_LITERAL_ITERATIONS, False
    for rho in RHOS:
        iterates = islice(literal_admm(R, dense, penalty, U, rho, quick_step), iterations)
        if count := next((count for count, each in enumerate(iterates, 1) if objective(each) <= goal), None):
            best_rho, iterations, arrived = rho, count, True
    # If it never arrives, its time to the cap is a lower bound.
    bound = "" if arrived else "over "
    baseline = median_seconds(
        lambda: list(islice(literal_admm(R, dense, penalty, U, best_rho), iterations)), 3
    )
    seconds = _seconds_to_reach(goal, ours, objective, repeats=15)
    _note(
        f"best objective {best:.4f}; the literal ADMM needs {bound}{iterations} iterations at ρ = {best_rho:.0f}"
    )
    return Row(
        "one fit, against the paper's literal ADMM at its best ρ",
        f"{seconds * 1000:.0f} ms",
        f"{bound}{baseline * 1000:,.0f} ms",
        baseline / seconds,
        100,
    )


def _weight_step(problem: Problem, penalty: Penalty) -> Row:
    """For the starting U, which has full rank. A fitted U has nearly equal columns, which is an easier case."""
    from skglm.datafits import QuadraticGroup
    from skglm.penalties import WeightedL1GroupL2
    from skglm.solvers import GroupBCD
    from skglm.utils.data import grp_converter
    from skglm.utils.jit_compilation import compiled_clone

    R, Y, U = problem.R, problem.Y, cold_start(problem, FACTORS)
    Q, T = np.linalg.qr(U)
    design, target = sparse.csc_matrix(sparse.kron(Y.T, sparse.csr_array(T))), (Q.T @ R).ravel(order="F")
    indices, bounds = grp_converter(FACTORS, design.shape[1])
    # skglm divides its loss by the number of rows.
    weights = np.full(problem.terms, penalty.group), np.full(design.shape[1], penalty.lasso)
    their_penalty = compiled_clone(WeightedL1GroupL2(1 / len(target), *weights, bounds, indices))
    their_loss = compiled_clone(QuadraticGroup(bounds, indices))

    def theirs(first_set: int, tolerance: float) -> Matrix:
        solver = GroupBCD(tol=tolerance, p0=first_set, ws_strategy="fixpoint", fit_intercept=False)
        # `solve` would compile the loss and penalty again, and that time is not the solver's.
        return solver._solve(design, target, their_loss, their_penalty)[0].reshape(-1, FACTORS).T

    def ours(tolerance: float) -> Matrix:
        solver = Alternating(Problem(R, Y), tolerance, fixed_loadings=True)
        return solver.solve(penalty, U, np.zeros((FACTORS, problem.terms))).W

    def objective(W: Matrix) -> float:
        return problem.objective(U, W, penalty)

    goal = min(objective(ours(1e-10)), objective(theirs(100, 1e-5))) * (1 + GAP)
    baseline = min(_seconds_to_reach(goal, partial(theirs, size), objective, 3) for size in (10, 100, 400))
    seconds = _seconds_to_reach(goal, ours, objective, repeats=15)
    return Row(
        "the W step, against skglm's sparse group solver",
        f"{seconds * 1000:.0f} ms",
        f"{baseline * 1000:,.0f} ms",
        baseline / seconds,
        10,
    )


def _seconds_to_reach(goal: float, solve: Callable, objective: Callable, repeats: int) -> float:
    """The median time of `solve` at the loosest tolerance that reaches `goal`."""
    for tolerance in TOLERANCES:
        if objective(solve(tolerance)) <= goal:
            return median_seconds(partial(solve, tolerance), repeats)
    raise RuntimeError(f"a solver did not come within {GAP:.2%} of the best objective")


def _note(text: str) -> None:
    print(f"solvers: {text}", file=sys.stderr)
