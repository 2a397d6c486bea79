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
_POWER_STEPS = 8


class WorkingSet:
    """The rows `terms` of Y, in ascending order. Its methods take and give W with those columns alone.

    With fewer terms than days, the products with Y are formed once, and are smaller than R and a dense Y.
    With more, they are applied factor by factor, so nothing grows with the square of the vocabulary.
    """

    def __init__(self, problem: Problem, terms: Terms, earlier: "WorkingSet | None" = None) -> None:
        self.problem, self.terms = problem, terms
        self.Y: Any = problem.Y[terms]
        self._formed = len(terms) <= problem.days
        if self._formed:
            gram = self.Y @ self.Y.T
            self._gram: Matrix = gram.toarray() if sparse.issparse(gram) else gram
            self._single_gram = self._gram.astype(np.float32)
            self._cross: Matrix = np.empty((len(terms), problem.stocks))
            new = np.ones(len(terms), bool)
            if earlier and earlier._formed:
                _, here, there = np.intersect1d(terms, earlier.terms, assume_unique=True, return_indices=True)
                self._cross[here], new[here] = earlier._cross[there], False
            self._cross[new] = problem.Y[terms[new]] @ problem.R.T
        # Scaling each term by its own length makes one step size suit rare and common terms alike.
        squares = problem.term_squares[terms]
        self.curvature: Matrix = squares * self._largest_eigenvalue(1 / np.sqrt(squares))

    def gram(self, W: Matrix) -> Matrix:
        """W Y Yᵀ."""
        return W @ self._gram if self._formed else self.spread(W @ self.Y)

    def quick_gram(self, W: Matrix) -> NDArray[np.floating[Any]]:
        """W Y Yᵀ to about seven digits, in less than half the time."""
        return W.astype(np.float32) @ self._single_gram if self._formed else self.gram(W)

    def spread(self, F: Matrix) -> Matrix:
        """F Yᵀ."""
        return np.ascontiguousarray(F @ self.Y.T)

    def term_pull(self, U: Matrix) -> Matrix:
        """Uᵀ R Yᵀ."""
        return U.T @ self._cross.T if self._formed else self.spread(U.T @ self.problem.R)

    def stock_pull(self, W: Matrix) -> Matrix:
        """R Yᵀ Wᵀ."""
        pull: Matrix = W @ self._cross if self._formed else (W @ self.Y) @ self.problem.R.T
        return pull.T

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
    return np.ascontiguousarray(residual.astype(np.float32) @ problem.design.screen.T, float)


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
