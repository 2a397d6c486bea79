"""Alternating accelerated proximal steps on W and U, over a working set of terms."""

from typing import NamedTuple

import numpy as np

from newsfactor.solvers.objective import Fit, Matrix, Penalty, Problem, project, shrink
from newsfactor.solvers.working_set import WorkingSet, entering_terms

MAX_ITERATIONS = 5000
_W_STEPS = 3
_U_STEPS = 2
# Momentum makes single iterations uneven, so progress is judged over this many.
_PATIENCE = 4
# While terms are still entering, a rough solution is enough to tell which come next.
_ROUGH = 100


class _Point(NamedTuple):
    U: Matrix
    W: Matrix
    objective: float


def solve_alternating(
    problem: Problem, penalty: Penalty, U: Matrix, W: Matrix, *, bounded: bool, tolerance: float
) -> Fit:
    """Descends from (U, W), until no term outside the working set would enter and the objective has settled.

    It has settled when an iteration lowers it by at most `tolerance` times what it has gained over W = 0.
    """
    W = W.copy()
    terms = np.flatnonzero(W.any(axis=0))
    entering = entering_terms(problem, U, W, penalty, terms)
    if not len(terms) + len(entering):
        return Fit(U, W, (problem.empty_loss,), 0, True)
    history: list[float] = []
    block = WorkingSet(problem, np.union1d(terms, entering))
    rough = True
    while True:
        goal = tolerance * (_ROUGH if rough else 1)
        U, W[:, block.terms], settled = _descend(block, penalty, U, W[:, block.terms], bounded, goal, history)
        if not settled:
            break
        entering = entering_terms(problem, U, W, penalty, block.terms)
        if len(entering):
            block = WorkingSet(problem, np.union1d(block.terms, entering))
        elif rough:
            rough = False
        else:
            break
    return Fit(np.ascontiguousarray(U), W, tuple(history), len(history), settled)


def _descend(
    block: WorkingSet,
    penalty: Penalty,
    U: Matrix,
    W: Matrix,
    bounded: bool,
    tolerance: float,
    history: list[float],
) -> tuple[Matrix, Matrix, bool]:
    now = before = _Point(U, np.ascontiguousarray(W), np.inf)
    first, streak = len(history), 0
    while len(history) < MAX_ITERATIONS:
        momentum = max(streak - 1, 0) / (streak + 2)
        U = now.U + momentum * (now.U - before.U)
        W = now.W + momentum * (now.W - before.W)
        after = _iterate(block, penalty, U, W, bounded)
        if after.objective <= now.objective:
            before, now, streak = now, after, streak + 1
        else:
            if not momentum:
                block.curvature *= 1.5
            streak = 0
        history.append(now.objective)
        if len(history) - first > _PATIENCE:
            progress = (history[-1 - _PATIENCE] - now.objective) / _PATIENCE
            if progress <= tolerance * abs(block.problem.empty_loss - now.objective):
                return now.U, now.W, True
    return now.U, now.W, False


def _iterate(block: WorkingSet, penalty: Penalty, U: Matrix, W: Matrix, bounded: bool) -> _Point:
    problem = block.problem
    gapped = problem.gapped
    pull = block.term_pull(U)
    if len(gapped):
        pull += block.spread(U[gapped].T @ problem.imputed(U, W @ block.Y))
    S = U.T @ U
    step = 1 / (max(np.linalg.eigvalsh(S)[-1], 1e-12) * block.curvature)
    group, lasso = penalty.group * step, penalty.lasso * step
    for _ in range(_W_STEPS):
        W = shrink(W + (pull - S @ block.gram(W)) * step, group, lasso)

    H = block.gram(W) @ W.T
    pull = target = block.stock_pull(W)
    if len(gapped):
        F = W @ block.Y
        target = pull.copy(order="F")
        target[gapped] += problem.imputed(U, F) @ F.T
    largest = np.linalg.eigvalsh(H)[-1]
    if largest > 0:
        keep, target = np.eye(len(H)) - H / largest, target / largest
        for _ in range(_U_STEPS):
            U = project((keep @ U.T).T + target, bounded)
    else:
        U = project(U, bounded)

    loss = problem.empty_loss - np.vdot(U.T, pull.T) + np.vdot(U.T @ U, H) / 2
    if len(gapped):
        imputed = problem.imputed(U, F)
        loss -= np.vdot(imputed, imputed) / 2
    return _Point(U, W, float(loss) + penalty.value(W))
