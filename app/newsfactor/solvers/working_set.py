"""The problem cut down to the few terms that may have weight, so that an iteration touches only those."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.solvers.objective import Matrix, Penalty, Problem, column_norms, shrink

Terms = NDArray[np.intp]

# The set takes in this many terms at least, or as many as it has, when it grows.
_LEAST_GROWTH = 100
# Terms this close to entering come in with those that must, which saves most later rounds.
_NEAR = 0.85
_POWER_STEPS = 8


class WorkingSet:
    """The rows `terms` of Y. Its methods take and give W with those columns alone.

    With fewer terms than days, the products with Y are formed once, and are smaller than R and a dense Y.
    With more, they are applied factor by factor, so nothing grows with the square of the vocabulary.
    """

    def __init__(self, problem: Problem, terms: Terms) -> None:
        self.problem, self.terms = problem, terms
        self.Y: Any = problem.Y[terms]
        self._formed = len(terms) <= problem.days
        if self._formed:
            gram = self.Y @ self.Y.T
            self._gram: Matrix = gram.toarray() if sparse.issparse(gram) else gram
            self._cross: Matrix = self.Y @ problem.R.T
        # Scaling each term by its own length makes one step size suit rare and common terms alike.
        squares = problem.term_squares[terms]
        self.curvature: Matrix = squares * self._largest_eigenvalue(1 / np.sqrt(squares))

    def gram(self, W: Matrix) -> Matrix:
        """W Y Yᵀ."""
        return W @ self._gram if self._formed else self.spread(W @ self.Y)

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
        vector = np.random.default_rng(0).random((1, len(scale)))
        for _ in range(_POWER_STEPS):
            vector = self.gram(vector * (scale / np.linalg.norm(vector))) * scale
        return float(np.linalg.norm(vector))


def entering_terms(problem: Problem, U: Matrix, W: Matrix, penalty: Penalty, held: Terms) -> Terms:
    """Terms outside `held` that are worth a weight, or nearly. None means that W = 0 is optimal for them all."""
    F = W[:, held] @ problem.Y[held]
    residual = U.T @ problem.R - (U.T @ U) @ F
    if len(problem.gapped):
        residual += U[problem.gapped].T @ problem.imputed(U, F)
    pull = residual @ problem.Y.T
    pull[:, held] = 0
    excess = column_norms(shrink(pull, penalty.group, penalty.lasso))
    if not excess.any():
        return held[:0]
    near = column_norms(shrink(pull, _NEAR * penalty.group, _NEAR * penalty.lasso))
    candidates = np.flatnonzero(near)
    gains = (excess + 1e-3 * near)[candidates] / np.sqrt(problem.term_squares[candidates])
    return candidates[np.argsort(-gains, kind="stable")[: max(_LEAST_GROWTH, len(held))]]
