"""Alternating accelerated proximal steps on W and U, over a working set of terms."""

from typing import NamedTuple

import numpy as np

from newsfactor.solvers.objective import Fit, Matrix, Penalty, Problem, project, shrink
from newsfactor.solvers.working_set import WorkingSet, entering_terms, residual_pull

MAX_ITERATIONS = 5000
_W_STEPS = 5
_U_STEPS = 2
# Momentum makes single iterations uneven, so progress is judged over this many.
_PATIENCE = 3
# From a cold start, a rough solution is enough to tell which terms enter next.
_ROUGH_TOLERANCE = 1e-2


class _Point(NamedTuple):
    U: Matrix
    W: Matrix
    objective: float


class Alternating:
    """Stops when no term outside the working set would enter and the objective has settled.

    It has settled when an iteration lowers it by at most `tolerance` times what it has gained over W = 0.
    With `fixed_loadings`, U stays as given, and what is left is a convex problem in W.
    """

    def __init__(
        self, problem: Problem, tolerance: float, *, bounded: bool = True, fixed_loadings: bool = False
    ) -> None:
        self._problem, self._tolerance = problem, tolerance
        # A lone stock does best with every loading at its bound, which is where it starts.
        self._bounded, self._fixed_loadings = bounded, fixed_loadings or (bounded and problem.stocks == 1)
        # One fit's last products are a head start for the next along a path.
        self._block: WorkingSet | None = None
        self._pull: Matrix | None = None

    def solve(self, penalty: Penalty, U: Matrix, W: Matrix) -> Fit:
        problem, W = self._problem, W.copy()
        terms = np.flatnonzero(W.any(axis=0))
        rough = not len(terms)
        if rough or self._pull is None:
            self._pull = residual_pull(problem, U, W[:, terms] @ problem.Y[terms])
        entering = entering_terms(problem, self._pull, penalty, terms)
        if not len(terms) + len(entering):
            return Fit(np.ascontiguousarray(U), W, (problem.empty_loss,), 0, True)

        history: list[float] = []
        block = WorkingSet(problem, np.union1d(terms, entering), self._block)
        while True:
            tolerance = max(self._tolerance, _ROUGH_TOLERANCE) if rough else self._tolerance
            point, settled = self._descend(block, penalty, U, W[:, block.terms], tolerance, history)
            U, W[:, block.terms] = point.U, point.W
            self._block, self._pull = block, residual_pull(problem, U, point.W @ block.Y)
            entering = entering_terms(problem, self._pull, penalty, block.terms)
            if not settled or not (rough or len(entering)):
                return Fit(np.ascontiguousarray(U), W, tuple(history), len(history), settled)
            active = block.terms[point.W.any(axis=0)]
            # Once fewer terms enter than are active, the set is nearly complete.
            rough = rough and len(entering) > len(active)
            if len(entering):
                block = WorkingSet(problem, np.union1d(block.terms, entering), block)

    def _descend(
        self,
        block: WorkingSet,
        penalty: Penalty,
        U: Matrix,
        W: Matrix,
        tolerance: float,
        history: list[float],
    ) -> tuple[_Point, bool]:
        """Nesterov's momentum on both matrices, dropped whenever it would raise the objective."""
        now = before = _Point(U, np.ascontiguousarray(W), np.inf)
        first, streak = len(history), 0
        while len(history) < MAX_ITERATIONS:
            momentum = max(streak - 1, 0) / (streak + 2)
            U = now.U + momentum * (now.U - before.U)
            W = _step_weights(block, penalty, U, now.W + momentum * (now.W - before.W))
            after = self._step_loadings(block, penalty, U, W)
            if after.objective <= now.objective:
                before, now, streak = now, after, streak + 1
            else:
                if not momentum:  # the power method's estimate of the curvature was too low
                    block.curvature *= 2
                streak = 0
            history.append(now.objective)
            if len(history) - first > _PATIENCE:
                progress = (history[-1 - _PATIENCE] - now.objective) / _PATIENCE
                if progress <= tolerance * abs(block.problem.empty_loss - now.objective):
                    return now, True
        return now, False

    def _step_loadings(self, block: WorkingSet, penalty: Penalty, U: Matrix, W: Matrix) -> _Point:
        """Projected gradient steps on U, whose products give the objective at little more cost."""
        problem = self._problem
        H, pull = block.gram(W) @ W.T, block.stock_pull(W)
        F = W @ block.Y if len(problem.gapped) else None
        if not self._fixed_loadings:
            target = pull.copy(order="F")
            if F is not None:
                target[problem.gapped] += problem.imputed(U, F) @ F.T
            curvature = _largest_eigenvalue(H)
            for _ in range(_U_STEPS):
                U = project(U + (target - (H @ U.T).T) / curvature, self._bounded)

        loss = problem.empty_loss - np.vdot(U.T, pull.T) + np.vdot(U.T @ U, H) / 2
        if F is not None:
            imputed = problem.imputed(U, F)
            loss -= np.vdot(imputed, imputed) / 2
        return _Point(U, W, float(loss) + penalty.value(W))


def _step_weights(block: WorkingSet, penalty: Penalty, U: Matrix, W: Matrix) -> Matrix:
    problem = block.problem
    pull = block.term_pull(U)
    if len(problem.gapped):
        pull += block.spread(U[problem.gapped].T @ problem.imputed(U, W @ block.Y))
    S = U.T @ U
    step = 1 / (_largest_eigenvalue(S) * block.curvature)
    group, lasso = penalty.group * step, penalty.lasso * step
    for _ in range(_W_STEPS):
        W = shrink(W + (pull - S @ block.gram(W)) * step, group, lasso)
    return W


def _largest_eigenvalue(A: Matrix) -> float:
    """Or 1 for a matrix of zeros, where the gradient is zero too and any step will do."""
    return float(np.linalg.eigvalsh(A)[-1] if len(A) > 1 else A[0, 0]) or 1.0
