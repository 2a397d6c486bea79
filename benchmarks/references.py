"""The paper's algorithm as it is printed: the speed baseline, and an oracle for the tests."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from newsfactor.solvers.objective import Matrix, Penalty, project, shrink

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


def literal_admm(
    R: Matrix, Y: Matrix, penalty: Penalty, U: Matrix, rho: float, b_step: BStep | None = None
) -> Iterator[tuple[Matrix, Matrix]]:
    """Yields U and W after each iteration, with one ρ. U's columns are bounded, so that there is a minimum."""
    cross, gram = R @ Y.T, Y @ Y.T
    b_step = b_step or hessenberg_schur(gram)
    B = W = D = np.zeros((U.shape[1], len(Y)))
    C = np.zeros_like(U)
    while True:
        F = B @ Y
        A = np.linalg.solve(F @ F.T + rho * np.eye(len(B)), (cross @ B.T - C + rho * U).T).T
        B = b_step(A, (A.T @ cross - D) / rho + W, rho)
        U = project(A + C / rho)
        W = shrink(B + D / rho, penalty.group / rho, penalty.lasso / rho)
        C, D = C + rho * (A - U), D + rho * (B - W)
        yield U, W
