"""The sparse matrix factorization of Wong, Liu and Chiang (2014): its objective, and its solution by ADMM.

    ½‖R − U W Y‖²  +  λ Σⱼ ‖Wⱼ‖₂  +  μ ‖W‖₁      subject to U ≥ 0 and ‖Uₖ‖₂ ≤ 1 for each column k

R is n×s (stocks by days), Y is m×s (terms by days), U is n×d and W is d×m, with columns Wⱼ. The first norm runs
over the entries of R that are present. The two penalties together are the sparse group lasso.

    the objective                  `Problem.objective`, with `Penalty`
    ADMM                           `Admm.solve`
        A, the copy of U           `step_loadings`
        B, the copy of W           `solve_sylvester`
        U                          `project`
        W                          `shrink`

It departs from the paper in three ways:

- U's columns are bounded. Without that there is no minimiser: U → cU, W → W/c shrinks the penalty for free.
- The Sylvester equation is solved through a thin SVD of Y, where the paper uses the Hessenberg–Schur method.
- Each copy has a step ρ of its own, taken from the data. On real news the loss curves a thousand times more in W
  than in U, so that any single ρ stalls one of them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Matrix = NDArray[np.float64]

# Fewer passes leave the smaller singular vectors rough, which a starting point can afford.
_POWER_PASSES = 2
_LEADING_RANK = 10
_TERMS_AT_ONCE = 32
_TINY = 1e-300

# For ADMM.
MAX_ITERATIONS = 5000
# The loss is not convex in U and W together. Iterates cycle unless the product of the two steps is about this
# many times ‖R Yᵀ‖², which is how strongly it couples them.
_COUPLING_MARGIN = 3.0
# Each step is a multiple of its matrix's curvature, within these limits.
_LEAST_MULTIPLE, _MOST_MULTIPLE = 2.0, 30.0
# The steps follow the iterates for this long. After that they can only grow, so that they settle.
_FREE_ITERATIONS = 100


class ConvergenceWarning(UserWarning):
    """A solver reached its iteration cap before its stopping rule held."""


class Penalty(NamedTuple):
    """The sparse group lasso. `group` is λ, which drops whole terms. `lasso` is μ, which drops single weights."""

    group: float
    lasso: float = 0.0

    def value(self, W: Matrix) -> float:
        return float(self.group * column_norms(W).sum() + self.lasso * np.abs(W).sum())


@dataclass(frozen=True)
class Fit:
    """`history` holds the objective after each iteration, and ends with that of `U` and `W`."""

    U: Matrix
    W: Matrix
    history: tuple[float, ...]
    iterations: int
    converged: bool


class Design:
    """Intensities Y (m×s, dense or SciPy sparse) and what follows from them alone, for problems to share."""

    def __init__(self, Y: Any) -> None:
        self.Y: Any = (
            sparse.csr_array(Y, dtype=float) if sparse.issparse(Y) else np.ascontiguousarray(Y, float)
        )
        self.term_squares = _row_squares(self.Y)
        if not np.isfinite(self.term_squares).all():
            raise ValueError("Y must be finite")

    def quick_spread(self, F: Matrix) -> Matrix:
        """F Yᵀ in single precision. Choosing terms reads all of Y, is limited by memory, and needs few digits."""
        return np.ascontiguousarray((self._single @ F.T.astype(np.float32, order="C")).T, float)

    @cached_property
    def _single(self) -> Any:
        return self.Y.astype(np.float32)

    @cached_property
    def svd(self) -> tuple[Matrix, Matrix]:
        """The left vectors and the values of Y's thin SVD."""
        vectors, values, _ = np.linalg.svd(
            self.Y.toarray() if sparse.issparse(self.Y) else self.Y, full_matrices=False
        )
        return vectors, values


class Problem:
    """Returns R (n×s, NaN where missing) and intensities Y, as a matrix or a `Design`.

    The attribute `R` has zeros in place of the missing returns. `missing` marks them, for the rows `gapped`.
    It is stored by columns, because SciPy would copy it for every product with a sparse Y otherwise.
    """

    def __init__(self, R: Matrix, Y: Any) -> None:
        self.R: Matrix = np.asarray(R, np.float64, order="F")
        self.design = Y if isinstance(Y, Design) else Design(Y)
        self.Y, self.term_squares = self.design.Y, self.design.term_squares
        if self.R.ndim != 2 or self.R.shape[1] != self.Y.shape[1] or not self.R.size:
            raise ValueError(f"R {self.R.shape} and Y {self.Y.shape} must have a column for each day")
        self.stocks, self.days = self.R.shape
        self.terms: int = self.Y.shape[0]

        row_squares = _row_squares(self.R)
        self.gapped = np.flatnonzero(np.isnan(row_squares))
        self.missing = np.isnan(self.R[self.gapped])
        if len(self.gapped):
            self.R = np.asfortranarray(np.where(np.isnan(self.R), 0.0, self.R))
            row_squares = _row_squares(self.R)
        self.empty_loss = float(row_squares.sum()) / 2
        if not np.isfinite(self.empty_loss):
            raise ValueError("R must be finite or NaN")
        self._spectra: dict[int, tuple[Matrix, Matrix, Matrix]] = {}

    def objective(self, U: Matrix, W: Matrix, penalty: Penalty) -> float:
        residual = self.R - U @ (W @ self.Y)
        residual[self.gapped] *= ~self.missing
        return float(np.vdot(residual, residual)) / 2 + penalty.value(W)

    def imputed(self, U: Matrix, F: Matrix) -> Matrix:
        """The rows `gapped` of the forecast U F where the return is missing, and zero elsewhere.

        Added to R, they make a complete problem whose loss touches the masked one at (U, F) and lies above it
        everywhere else, so any step that lowers the first lowers the second.
        """
        forecast = U[self.gapped] @ F
        forecast *= self.missing
        return forecast

    def spectrum(self, count: int) -> tuple[Matrix, Matrix, Matrix]:
        """About the `count` leading singular triplets of R, by subspace iteration from a fixed seed."""
        if count not in self._spectra:
            # A start needs few digits. Scaled to a norm of about 1, any R fits in single precision.
            size = np.sqrt(self.empty_loss) or 1.0
            R = np.multiply(self.R, 1 / size, out=np.empty_like(self.R, np.float32), casting="same_kind")
            rows = np.random.default_rng(0).standard_normal((count, self.stocks), np.float32) @ R
            for _ in range(_POWER_PASSES):
                basis = np.linalg.qr(R @ rows.T)[0]
                rows = basis.T @ R
            left, values, right = np.linalg.svd(rows.astype(float), full_matrices=False)
            self._spectra[count] = basis @ left, size * values, right
        return self._spectra[count]

    @cached_property
    def leading_cross(self) -> Matrix:
        """R Yᵀ along R's leading left singular vectors, a row for each."""
        _, values, right = self.spectrum(_LEADING_RANK)
        return np.asarray(values[:, None] * (right @ self.Y.T))

    @cached_property
    def strongest(self) -> Matrix:
        """The longest positive or negative part of any column of R Yᵀ, as a vector ≥ 0."""
        # R Yᵀ grows with stocks × terms, so its columns are formed only while a bound says that they could
        # win. Beyond the leading triplets, R stretches by about the last of their values: twice that is safe.
        last = self.spectrum(_LEADING_RANK)[1][-1]
        bounds = np.hypot(column_norms(self.leading_cross), 2 * last * np.sqrt(self.term_squares))
        order = np.argsort(-bounds, kind="stable")
        best, length = np.zeros(self.stocks), 0.0
        for first in range(0, self.terms, _TERMS_AT_ONCE):
            batch = order[first : first + _TERMS_AT_ONCE]
            if bounds[batch[0]] <= length:
                break
            columns = self.Y[batch] @ self.R.T
            parts = np.maximum(np.concatenate([columns, -columns]), 0)
            lengths = column_norms(parts.T)
            if lengths.max() > length:
                best, length = parts[lengths.argmax()], lengths.max()
        return best


class Admm:
    """The paper's ADMM, with copies A = U and B = W, multipliers C and D, and the factors' moves F = B Y.

    It stops when the primal and dual residuals of U and of W have a relative square of at most `tolerance`.
    """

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
            scale_of_W = W if W.any() else D / rho_w
            U_has_settled = self._small(U, A - U, multiple * (U - last_U))
            converged = U_has_settled and self._small(scale_of_W, B - W, multiple * (W - last_W))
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
        """R, with the present forecast in place of each missing return."""
        problem = self._problem
        if not len(problem.gapped):
            return problem.R
        R = problem.R.copy()
        R[problem.gapped] += problem.imputed(A, F)
        return R

    def _small(self, scale: Matrix, *residuals: Matrix) -> bool:
        return all(np.sum(residual**2) <= self._tolerance * np.sum(scale**2) for residual in residuals)


def step_loadings(R: Matrix, F: Matrix, U: Matrix, C: Matrix, rho: float) -> Matrix:
    """The A that minimises ½‖R − A F‖² + ⟨C, A − U⟩ + ρ/2 ‖A − U‖², where F = B Y."""
    gram, moments = F @ F.T + rho * np.eye(len(F)), R @ F.T - C + rho * U
    return np.asarray(np.linalg.solve(gram, moments.T).T, np.float64)


def solve_sylvester(design: Design, A: Matrix, K: Matrix, rho: float) -> Matrix:
    """The B that solves the Sylvester equation (AᵀA/ρ) B (Y Yᵀ) + B = K.

    Both matrices are symmetric, so their eigenvectors uncouple it.
    """
    V, singular_values = design.svd
    eigenvalues, P = np.linalg.eigh(A.T @ A)
    stiffness = np.outer(eigenvalues / rho, singular_values**2)
    # Outside the span of Y's columns B equals K, so only the difference needs the thin SVD.
    B: Matrix = K - P @ ((P.T @ K @ V) * (stiffness / (1 + stiffness))) @ V.T
    return B


def project(V: Matrix, bounded: bool = True) -> Matrix:
    """The nearest U ≥ 0 to V, with columns of length at most 1 if `bounded`."""
    U: Matrix = np.maximum(V, 0)
    if bounded:
        U *= 1 / np.maximum(column_norms(U), 1)
    return U


def shrink(V: Matrix, group: float | Matrix, lasso: float | Matrix) -> Matrix:
    """The proximal operator of the sparse group lasso: soft thresholds on each entry, and then on each column.

    It gives the W that minimises ½‖W − V‖² + Σⱼ groupⱼ‖Wⱼ‖₂ + Σⱼ lassoⱼ‖Wⱼ‖₁.
    """
    if len(V) == 1:  # the two norms are the same
        lasso = lasso + group
    W: Matrix = V - np.minimum(np.maximum(V, -lasso), lasso)
    if len(V) > 1:
        norms = column_norms(W)
        W *= np.maximum(norms - group, 0) / (norms + _TINY)
    return W


def largest_penalty(problem: Problem, factors: int) -> float:
    """The smallest λ, at μ = 0, for which W = 0 is optimal whatever the bounded U.

    W = 0 is optimal while ‖Uᵀ R Yᵀ eⱼ‖ ≤ λ for every term j, and the U that comes closest to breaking this has
    every column along `problem.strongest`.
    """
    return float(np.sqrt(factors) * np.linalg.norm(problem.strongest))


def column_norms(A: Matrix) -> Matrix:
    norms: Matrix = np.sqrt(np.einsum("ij,ij->j", A, A))
    return norms


def _row_squares(A: Any) -> Matrix:
    return np.asarray(A.multiply(A).sum(axis=1) if sparse.issparse(A) else np.einsum("ij,ij->i", A, A))


def _norm(A: Matrix) -> float:
    return float(np.linalg.norm(A, 2))
