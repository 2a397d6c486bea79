"""The paper's algorithm as it is printed: the speed baseline, and an oracle for the tests."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from newsfactor.solvers.factorization import Matrix, Penalty, project, shrink

BStep = Callable[[Matrix, Matrix, float], Matrix]


def hessenberg_schur(gram: Matrix) -> BStep:
    """Takes the Schur form of `gram` = Y Yᵀ once. The result solves (AᵀA/ρ) B (Y Yᵀ) + B = K for B."""
    S, Z = linalg.schur(gram)
    # A symmetric matrix has real eigenvalues, so S is triangular but for rounding.
    columns = np.ascontiguousarray(S.T)

    def solve(A: Matrix, K: Matrix, rho: float) -> Matrix:
        H, Q = linalg.hessenberg(A.T @ A / rho, calc_q=True)
        targets = Z.T @ (K.T @ Q)
        systems = np.diag(S)[:, None, None] * H + np.eye(len(H))
        X = np.empty_like(targets)
        for k, column in enumerate(columns):
            X[k] = lapack.dgesv(systems[k], targets[k] - H @ (column[:k] @ X[:k]))[2]
        return Q @ (Z @ X).T

    return solve


class State(NamedTuple):
    """The copy B of W, and the multipliers C and D."""

    U: Matrix
    W: Matrix
    B: Matrix
    C: Matrix
    D: Matrix

    @classmethod
    def cold(cls, U: Matrix, terms: int) -> "State":
        zeros = np.zeros((U.shape[1], terms))
        return cls(U, zeros, zeros, np.zeros_like(U), zeros)


class LiteralAdmm:
    """U's columns are bounded, so that there is a minimum. What depends on R and Y alone is worked out once."""

    def __init__(self, R: Matrix, Y: Matrix, b_step: BStep | None = None) -> None:
        self._Y, self._cross = Y, R @ Y.T
        self._b_step = b_step or hessenberg_schur(Y @ Y.T)

    def iterate(self, penalty: Penalty, start: State, rho: float) -> Iterator[State]:
        U, W, B, C, D = start
        while True:
            F = B @ self._Y
            A = np.linalg.solve(F @ F.T + rho * np.eye(len(B)), (self._cross @ B.T - C + rho * U).T).T
            B = self._b_step(A, (A.T @ self._cross - D) / rho + W, rho)
            U = project(A + C / rho)
            W = shrink(B + D / rho, penalty.group / rho, penalty.lasso / rho)
            C, D = C + rho * (A - U), D + rho * (B - W)
            yield State(U, W, B, C, D)


def literal_admm(
    R: Matrix, Y: Matrix, penalty: Penalty, U: Matrix, rho: float, b_step: BStep | None = None
) -> Iterator[tuple[Matrix, Matrix]]:
    """Yields U and W after each iteration from a cold start."""
    return (state[:2] for state in LiteralAdmm(R, Y, b_step).iterate(penalty, State.cold(U, len(Y)), rho))
