"""The alternating solver against the paper's literal ADMM, and its W step against skglm.

Every contender starts from R and Y with nothing cached, and from the same U. Each is stopped as early as still
brings it within 0.01% of the objective that a run to convergence finds.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from benchmarks.measure import Row, median_seconds, speed_up
from newsfactor.news.terms.intensities import Features
from newsfactor.solvers.alternating import Alternating
from newsfactor.solvers.factorization import (
    Design,
    Fit,
    Matrix,
    Penalty,
    Problem,
    largest_penalty,
    solve_sylvester,
)
from newsfactor.solvers.path import cold_start, solve_path
from newsfactor.training.paper import FRACTIONS
from newsfactor.training.sample import draw_sample
from reproduce.datasets import study
from tests.solvers.literal_admm import LiteralAdmm, State

FACTORS = 10
# Of the smallest penalty that gives W = 0: one of those that the paper preset searches. A third of it
# is put on μ, so that both penalties are at work.
FRACTION, LASSO_SHARE = 0.12, 1 / 3
GAP = 1e-4
TOLERANCES = [10 ** (-step / 2) for step in range(2, 15)]
# Quarter decades for one fit, and half decades along a path.
RHOS = [10 ** (step / 4) for step in range(8, 14)]
PATH_RHOS = [10 ** (step / 2) for step in range(4, 7)]
MOST_LITERAL_ITERATIONS = 3000


def run(data: Path | None) -> Iterator[Row]:
    dataset, plan = study(data)
    sample = draw_sample(dataset, plan.model_copy(update={"preset": "paper"}))
    # Neither baseline can leave out a missing return. The Reuters set has none on these days.
    R = np.nan_to_num(sample.returns.close_to_close[sample.train].T)
    yield from compare(R, sample.intensities(Features())[sample.train].T)


def compare(R: Matrix, dense: Matrix) -> Iterator[Row]:
    dense = dense[dense.any(axis=1)]  # skglm does not converge with a term that is never present
    Y = sparse.csr_array(dense)
    problem = Problem(R, Y)
    mix = largest_penalty(problem, FACTORS) * np.array([1 - LASSO_SHARE, LASSO_SHARE / np.sqrt(FACTORS)])
    penalty, path = Penalty(*FRACTION * mix), [Penalty(*fraction * mix) for fraction in FRACTIONS]
    _note(
        f"{len(R)} stocks, {len(dense)} terms, {R.shape[1]} days; λ = {penalty.group:.4g}, μ = {penalty.lasso:.4g}"
    )
    dense = np.ascontiguousarray(dense)
    with threadpool_limits(1):
        yield _fits("one fit", problem, dense, [penalty], RHOS)
        yield _fits(f"a path of {len(path)} penalties", problem, dense, path, PATH_RHOS)
        yield _weight_step(problem, penalty)


def _fits(work: str, problem: Problem, dense: Matrix, penalties: list[Penalty], rhos: list[float]) -> Row:
    """Both sides start each penalty from their fit for the one before."""
    R, cold = problem.R, State.cold(cold_start(problem, FACTORS), problem.terms)

    def ours(tolerance: float) -> list[Fit]:
        return list(solve_path(Problem(R, problem.Y), penalties, FACTORS, tolerance=tolerance))

    def objectives(fits: list[Fit]) -> Matrix:
        return np.array(
            [problem.objective(fit.U, fit.W, each) for fit, each in zip(fits, penalties, strict=True)]
        )

    goals = objectives(ours(1e-9)) * (1 + GAP)
    # The search for ρ takes the quick B step, whose iterates are the same. Only the winners are timed.
    quick, state, schedule = LiteralAdmm(R, dense, partial(solve_sylvester, Design(dense))), cold, []
    for penalty, goal in zip(penalties, goals, strict=True):
        rho, iterations, state = _best_rho(quick, problem, penalty, state, goal, rhos)
        schedule.append((penalty, rho, iterations))

    def literal() -> None:
        solver, state = LiteralAdmm(R, dense), cold
        for penalty, rho, iterations in schedule:
            state = next(islice(solver.iterate(penalty, state, rho), iterations - 1, None))

    baseline = median_seconds(literal, 3 if len(penalties) == 1 else 1)
    seconds = _seconds_to_reach(goals, ours, objectives, repeats=15)
    _note(f"{work}: the literal ADMM takes " + ", ".join(f"{n} at ρ = {rho:.0f}" for _, rho, n in schedule))
    row = speed_up(f"{work}, against the paper's literal ADMM at its best ρ", seconds, baseline)
    # Where it never arrives, its time to the cap is a lower bound.
    capped = any(iterations == MOST_LITERAL_ITERATIONS for *_, iterations in schedule)
    return row._replace(baseline=f"over {row.baseline}", ratio=f"over {row.ratio}") if capped else row


def _best_rho(
    solver: LiteralAdmm, problem: Problem, penalty: Penalty, start: State, goal: float, rhos: list[float]
) -> tuple[float, int, State]:
    """With its iterations and where they end: the first to reach `goal`, or else the lowest at the cap."""
    abreast = zip(*(solver.iterate(penalty, start, rho) for rho in rhos), strict=True)
    for count, states in enumerate(abreast, 1):
        # The objective costs more than an iteration, so it is taken about every hundredth of the way.
        if count == MOST_LITERAL_ITERATIONS or count % (1 + count // 100) == 0:
            objectives = [problem.objective(state.U, state.W, penalty) for state in states]
            if count == MOST_LITERAL_ITERATIONS or min(objectives) <= goal:
                break
    best = int(np.argmin(objectives))
    return rhos[best], count, states[best]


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
    return speed_up("the W step, against skglm's sparse group solver", seconds, baseline)


def _seconds_to_reach(goal: float | Matrix, solve: Callable, objective: Callable, repeats: int) -> float:
    """The median time of `solve` at the loosest tolerance that reaches `goal`."""
    for tolerance in TOLERANCES:
        if np.all(objective(solve(tolerance)) <= goal):
            return median_seconds(partial(solve, tolerance), repeats)
    raise RuntimeError(f"a solver did not come within {GAP:.2%} of the best objective")


def _note(text: str) -> None:
    print(f"solvers: {text}", file=sys.stderr)
