"""The problem cut down to the few terms that may have weight, so that an iteration touches only those."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.solvers.objective import Matrix, Penalty, Problem, column_norms, shrink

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

    def term_pull(self, U: Matrix) -> Matrix:
        """Uᵀ R Yᵀ."""
        return self.spread(U.T @ self.problem.R) if self._cross is None else U.T @ self._cross.T

    def stock_pull(self, W: Matrix) -> Matrix:
        """R Yᵀ Wᵀ."""
        pull: Matrix = self.factors(W) @ self.problem.R.T if self._cross is None else W @ self._cross
        return pull.T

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


def residual_pull(problem: Problem, U: Matrix, F: Matrix) -> Matrix:
    """Uᵀ (R − U F) Yᵀ over the returns present, for every term: at F = W Y, minus the loss's gradient in W."""
    residual = U.T @ problem.R - (U.T @ U) @ F
    if len(problem.gapped):
        residual += U[problem.gapped].T @ problem.imputed(U, F)
    return problem.design.quick_spread(residual)


def entering_terms(problem: Problem, pull: Matrix, penalty: Penalty, held: Terms) -> Terms:
    """The most promising terms outside `held`, or none if a weight of zero is optimal for all of those."""
    near = column_norms(shrink(pull, _NEAR * penalty.group, _NEAR * penalty.lasso))
    near[held] = 0
    candidates = np.flatnonzero(near)
    must = shrink(pull[:, candidates], _CLEAR * penalty.group, _CLEAR * penalty.lasso).any(axis=0)
    if not must.any():
        return held[:0]
    promise = near[candidates] / np.sqrt(problem.term_squares[candidates])
    return candidates[np.lexsort((-promise, ~must))[: max(_LEAST_GROWTH, 2 * len(held))]]
