"""The paper's ADMM, with copies A = U and B = W and multipliers C and D.

It departs from the paper in three ways. U's columns are bounded. The B step is solved through a thin SVD of
Y. And each copy has a step ρ of its own, taken from the data: on real news the loss curves a thousand times
more in W than in U, so that any single ρ stalls one of them.
"""

import numpy as np

from newsfactor.solvers.objective import Design, Fit, Matrix, Penalty, Problem, column_norms, project, shrink

MAX_ITERATIONS = 5000
# The loss is not convex in U and W together. Iterates cycle unless the product of the two steps is about this
# many times ‖R Yᵀ‖², which is how strongly it couples them.
_COUPLING_MARGIN = 3.0
# Each step is a multiple of its matrix's curvature, within these limits.
_LEAST_MULTIPLE, _MOST_MULTIPLE = 2.0, 30.0
# The steps follow the iterates for this long. After that they can only grow, so that they settle.
_FREE_ITERATIONS = 100


def solve_sylvester(design: Design, A: Matrix, K: Matrix, rho: float) -> Matrix:
    """The B with (AᵀA/ρ) B (Y Yᵀ) + B = K. Both matrices are symmetric, so their eigenvectors uncouple it."""
    V, singular_values = design.svd
    eigenvalues, P = np.linalg.eigh(A.T @ A)
    stiffness = np.outer(eigenvalues / rho, singular_values**2)
    # Outside the span of Y's columns B equals K, so only the difference needs the thin SVD.
    B: Matrix = K - P @ ((P.T @ K @ V) * (stiffness / (1 + stiffness))) @ V.T
    return B


def step_loadings(R: Matrix, F: Matrix, U: Matrix, C: Matrix, rho: float) -> Matrix:
    """The A that minimises ½‖R − A F‖² + ⟨C, A − U⟩ + ρ/2 ‖A − U‖², where F = B Y."""
    return np.asarray(
        np.linalg.solve(F @ F.T + rho * np.eye(len(F)), (R @ F.T - C + rho * U).T).T, np.float64
    )


class Admm:
    """Stops when the primal and dual residuals of U and of W have a relative square of at most `tolerance`."""

    def __init__(self, problem: Problem, tolerance: float, *, bounded: bool = True) -> None:
        self._problem, self._tolerance, self._bounded = problem, tolerance, bounded
        self._coupling = _COUPLING_MARGIN * _norm(problem.leading_cross) ** 2

    def solve(self, penalty: Penalty, U: Matrix, W: Matrix) -> Fit:
        problem, Y = self._problem, self._problem.Y
        A, F = U, W @ Y
        # These multipliers make (U, W) a fixed point if it is optimal already.
        residual = self._completed(A, F) - A @ F
        C, D = residual @ F.T, U.T @ residual @ Y.T
        excess = shrink(D, penalty.group, penalty.lasso)
        if not W.any() and not excess.any():
            return Fit(np.ascontiguousarray(U), W.copy(), (problem.empty_loss,), 0, True)
        D = D - excess

        rho_u = rho_w = 0.0
        history: list[float] = []
        converged = False
        while not converged and len(history) < MAX_ITERATIONS:
            wanted_u, wanted_w, multiple = self._steps(A, F, C)
            floor = 0.5 if len(history) < _FREE_ITERATIONS else 1.0
            rho_u, rho_w = max(wanted_u, floor * rho_u), max(wanted_w, floor * rho_w)

            R = self._completed(A, F)
            B = solve_sylvester(problem.design, A, (A.T @ R @ Y.T - D) / rho_w + W, rho_w)
            F = B @ Y
            A = step_loadings(R, F, U, C, rho_u)
            last_U, last_W = U, W
            U = project(A + C / rho_u, self._bounded)
            W = shrink(B + D / rho_w, penalty.group / rho_w, penalty.lasso / rho_w)
            C, D = C + rho_u * (A - U), D + rho_w * (B - W)

            history.append(problem.objective(U, W, penalty))
            # A W of zeros has no size of its own to compare with.
            converged = self._small(U, A - U, multiple * (U - last_U)) and self._small(
                W if W.any() else D / rho_w, B - W, multiple * (W - last_W)
            )
        return Fit(np.ascontiguousarray(U), W, tuple(history), len(history), converged)

    def _steps(self, A: Matrix, F: Matrix, C: Matrix) -> tuple[float, float, float]:
        """ρ for U and for W, and the multiple of the curvature that both are, so that neither lags."""
        squares = self._problem.term_squares
        in_w = max(_norm(A) ** 2, 1.0) * float(squares[squares > 0].mean())
        in_u = _norm(F) ** 2 + float(column_norms(C).max())
        in_u = max(in_u, self._coupling / in_w / _MOST_MULTIPLE**2)
        multiple = max(_LEAST_MULTIPLE, float(np.sqrt(self._coupling / (in_u * in_w))))
        return multiple * in_u, multiple * in_w, multiple

    def _completed(self, A: Matrix, F: Matrix) -> Matrix:
        problem = self._problem
        if not len(problem.gapped):
            return problem.R
        R = problem.R.copy()
        R[problem.gapped] += problem.imputed(A, F)
        return R

    def _small(self, scale: Matrix, *residuals: Matrix) -> bool:
        return all(np.sum(residual**2) <= self._tolerance * np.sum(scale**2) for residual in residuals)


def _norm(A: Matrix) -> float:
    return float(np.linalg.norm(A, 2))
