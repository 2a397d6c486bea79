"""A faster solver of the same objective: accelerated proximal gradient on W and U, over a working set of terms."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.solvers.factorization import Fit, Matrix, Penalty, Problem, column_norms, project, shrink

Terms = NDArray[np.intp]

# A set that grows takes in up to twice as many terms as it has, or this many.
_LEAST_GROWTH = 60
# Terms this close to entering come in with those that must, which saves most later rounds.
_NEAR = 0.85
# A term must pass its threshold by more than the rounding of single precision.
_CLEAR = 1 + 1e-5
_POWER_STEPS = 5
# Few directions are as steep as the steepest, and steps with momentum are stable up to 4/3 of what that allows.
_BOLDNESS = 1.2

MAX_ITERATIONS = 5000
# An iteration takes a step on W for each of these, with that much momentum. They cost far less than the rest of it.
_W_MOMENTA = (0.5, 0.7, 0.75, 0.8, 0.8, 0.8, 0.8)
_U_STEPS = 2
# Momentum makes single iterations uneven, so progress is judged over this many.
_PATIENCE = 3


class _Point(NamedTuple):
    U: Matrix
    W: Matrix
    gram: Matrix  # W Y Yᵀ

    def beyond(self, earlier: "_Point", momentum: float) -> "_Point":
        return _Point(*(now + momentum * (now - then) for now, then in zip(self, earlier, strict=True)))


class WorkingSet:
    """The rows `terms` of Y, in ascending order. Its methods take and give W with those columns alone.

    With fewer terms than days, the products with Y are formed once, and are smaller than R and a dense Y.
    With more, they are applied factor by factor, so nothing grows with the square of the vocabulary. So is a
    sparse Y Yᵀ, which takes longer to form than all its uses together.
    """

    def __init__(self, problem: Problem, terms: Terms, earlier: "WorkingSet | None" = None) -> None:
        self.problem, self.terms = problem, terms
        self.Y: Any = problem.Y[terms]
        self._by_day: Any = self.Y.T
        self._gram: Matrix | None = None
        self._cross: Matrix | None = None
        if len(terms) <= problem.days:
            self._cross = self._cross_from(earlier)
            if not sparse.issparse(self.Y):
                self._gram = self.Y @ self._by_day
                self._single_gram = self._gram.astype(np.float32)
        # Scaling each term by its own length makes one step size suit rare and common terms alike.
        squares = problem.term_squares[terms]
        self.curvature: Matrix = squares * self._largest_eigenvalue(1 / np.sqrt(squares)) / _BOLDNESS

    def factors(self, W: Matrix) -> Matrix:
        """W Y. SciPy is several times quicker with the sparse matrix on the left."""
        F: Matrix = (self._by_day @ W.T).T
        return F

    def gram(self, W: Matrix) -> Matrix:
        """W Y Yᵀ."""
        return self.spread(self.factors(W)) if self._gram is None else W @ self._gram

    def quick_gram(self, W: Matrix) -> NDArray[np.floating[Any]]:
        """W Y Yᵀ to about seven digits, in less than half the time."""
        return self.gram(W) if self._gram is None else W.astype(np.float32) @ self._single_gram

    def spread(self, F: Matrix) -> Matrix:
        """F Yᵀ."""
        return np.ascontiguousarray((self.Y @ F.T).T)

    def term_moments(self, U: Matrix) -> Matrix:
        """Uᵀ R Yᵀ."""
        return self.spread(U.T @ self.problem.R) if self._cross is None else U.T @ self._cross.T

    def stock_moments(self, W: Matrix) -> Matrix:
        """R Yᵀ Wᵀ."""
        moments: Matrix = self.factors(W) @ self.problem.R.T if self._cross is None else W @ self._cross
        return moments.T

    def _cross_from(self, earlier: "WorkingSet | None") -> Matrix:
        """Y Rᵀ, with the rows that an earlier set has taken over."""
        if earlier is None or earlier._cross is None:
            return np.asarray(self.Y @ self.problem.R.T)
        there = np.minimum(np.searchsorted(earlier.terms, self.terms), len(earlier.terms) - 1)
        new = np.flatnonzero(earlier.terms[there] != self.terms)
        cross = earlier._cross[there]
        cross[new] = self.Y[new] @ self.problem.R.T
        return cross

    def _largest_eigenvalue(self, scale: Matrix) -> float:
        vector: Any = np.random.default_rng(0).random((1, len(scale)))
        for _ in range(_POWER_STEPS):
            vector = self.quick_gram(vector * (scale / np.linalg.norm(vector))) * scale
        return float(np.linalg.norm(vector))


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
        self._last_W = self._descent = np.empty((0, 0))

    def solve(self, penalty: Penalty, U: Matrix, W: Matrix) -> Fit:
        problem, held = self._problem, np.flatnonzero(W.any(axis=0))
        scouting = not len(held)
        if scouting or W is not self._last_W:
            self._descent = negative_gradient(problem, U, W[:, held] @ problem.Y[held])
        W = self._last_W = W.copy()
        entering = entering_terms(problem, self._descent, penalty, held)
        if not len(held) + len(entering):
            return Fit(np.ascontiguousarray(U), W, (problem.empty_loss,), 0, True)

        history: list[float] = []
        block = WorkingSet(problem, np.union1d(held, entering), self._block)
        while True:
            # From a cold start, one iteration is enough to tell which terms enter next.
            limit = len(history) + 1 if scouting else MAX_ITERATIONS
            point, settled = self._descend(block, penalty, U, W[:, block.terms], limit, history)
            U, W[:, block.terms] = point.U, point.W
            self._block, self._descent = block, negative_gradient(problem, U, block.factors(point.W))
            # Idle terms are let go only while scouting, which ends once the set stops growing: it cannot cycle.
            held = block.terms[point.W.any(axis=0)] if scouting else block.terms
            entering = entering_terms(problem, self._descent, penalty, held)
            converged = settled and not len(entering)
            if converged or len(history) == MAX_ITERATIONS:
                return Fit(np.ascontiguousarray(U), W, tuple(history), len(history), converged)
            scouting = scouting and len(held) + len(entering) > 1.2 * len(block.terms)
            if len(entering):
                block = WorkingSet(problem, np.union1d(held, entering), block)

    def _descend(
        self, block: WorkingSet, penalty: Penalty, U: Matrix, W: Matrix, limit: int, history: list[float]
    ) -> tuple[_Point, bool]:
        """Nesterov's momentum on both matrices, dropped whenever it would raise the objective."""
        now = before = _Point(U, np.ascontiguousarray(W), block.gram(W))
        lowest, streak = np.inf, 0
        while len(history) < limit:
            start = now.beyond(before, (streak - 1) / (streak + 2)) if streak > 1 else now
            after, loss = self._step_loadings(block, start.U, _step_weights(block, penalty, start))
            objective = loss + penalty.value(after.W)
            if objective <= lowest:
                before, now, lowest, streak = now, after, objective, streak + 1
            else:
                if streak <= 1:  # there was no momentum, so the step was too long for the curvature
                    block.curvature *= 2
                streak = 0
            history.append(lowest)
            if len(history) > _PATIENCE:
                progress = (history[-1 - _PATIENCE] - lowest) / _PATIENCE
                if progress <= self._tolerance * abs(block.problem.empty_loss - lowest):
                    return now, True
        return now, False

    def _step_loadings(self, block: WorkingSet, U: Matrix, W: Matrix) -> tuple[_Point, float]:
        """Projected gradient steps on U, whose products give the loss at little more cost."""
        problem = self._problem
        gram, moments = block.gram(W), block.stock_moments(W)
        H = gram @ W.T
        F = block.factors(W) if len(problem.gapped) else None
        if not self._fixed_loadings:
            target = moments.copy(order="F")
            if F is not None:
                target[problem.gapped] += problem.imputed(U, F) @ F.T
            curvature = _largest_eigenvalue(H)
            for _ in range(_U_STEPS):
                U = project(U + (target - (H @ U.T).T) / curvature, self._bounded)

        loss = problem.empty_loss - np.vdot(U.T, moments.T) + np.vdot(U.T @ U, H) / 2
        if F is not None:
            imputed = problem.imputed(U, F)
            loss -= np.vdot(imputed, imputed) / 2
        return _Point(U, W, gram), float(loss)


def negative_gradient(problem: Problem, U: Matrix, F: Matrix) -> Matrix:
    """Uᵀ (R − U F) Yᵀ over the returns present, for every term: at F = W Y, minus the loss's gradient in W."""
    residual = U.T @ problem.R - (U.T @ U) @ F
    if len(problem.gapped):
        residual += U[problem.gapped].T @ problem.imputed(U, F)
    return problem.design.quick_spread(residual)


def entering_terms(problem: Problem, descent: Matrix, penalty: Penalty, held: Terms) -> Terms:
    """The most promising terms outside `held`, or none if a weight of zero is optimal for all of those.

    `descent` is the `negative_gradient`.
    """
    near = column_norms(shrink(descent, _NEAR * penalty.group, _NEAR * penalty.lasso))
    near[held] = 0
    candidates = np.flatnonzero(near)
    must = shrink(descent[:, candidates], _CLEAR * penalty.group, _CLEAR * penalty.lasso).any(axis=0)
    if not must.any():
        return held[:0]
    promise = near[candidates] / np.sqrt(problem.term_squares[candidates])
    return candidates[np.lexsort((-promise, ~must))[: max(_LEAST_GROWTH, 2 * len(held))]]


def _step_weights(block: WorkingSet, penalty: Penalty, start: _Point) -> Matrix:
    """Proximal gradient steps on W. `descent` is the negative gradient of the loss."""
    problem, U = block.problem, start.U
    S = U.T @ U
    descent = start_descent = block.term_moments(U) - S @ start.gram
    if len(problem.gapped):
        descent += block.spread(U[problem.gapped].T @ problem.imputed(U, block.factors(start.W)))
    step = 1 / (_largest_eigenvalue(S) * block.curvature)
    group, lasso = penalty.group * step, penalty.lasso * step
    last, W = start.W, shrink(start.W + descent * step, group, lasso)
    for momentum in _W_MOMENTA:
        ahead = W + momentum * (W - last)
        # Only the change since the start is rounded, so the error vanishes as the solver converges.
        descent = start_descent - block.quick_gram(S @ (ahead - start.W))
        last, W = W, shrink(ahead + descent * step, group, lasso)
    return W


def _largest_eigenvalue(A: Matrix) -> float:
    """Or 1 for a matrix of zeros, where the gradient is zero too and any step will do."""
    return float(np.linalg.eigvalsh(A)[-1] if len(A) > 1 else A[0, 0]) or 1.0
