"""The objective that both solvers minimise, and the two proximal steps that they share.

    ½‖R − U W Y‖²  +  λ Σⱼ ‖Wⱼ‖₂  +  μ ‖W‖₁      subject to U ≥ 0 and ‖Uₖ‖₂ ≤ 1 for each column k

R is n×s (stocks by days), Y is m×s (terms by days), U is n×d and W is d×m, with columns Wⱼ. The first norm runs
over the entries of R that are present. Without the bound on U, which the paper lacks, there is no minimiser:
U → cU, W → W/c shrinks the penalty for free.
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


class ConvergenceWarning(UserWarning):
    """A solver reached its iteration cap before its stopping rule held."""


class Penalty(NamedTuple):
    """`group` is λ, which drops whole terms. `lasso` is μ, which drops single weights."""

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


def largest_penalty(problem: Problem, factors: int) -> float:
    """The smallest λ, at μ = 0, for which W = 0 is optimal whatever the bounded U.

    W = 0 is optimal while ‖Uᵀ R Yᵀ eⱼ‖ ≤ λ for every term j, and the U that comes closest to breaking this has
    every column along `problem.strongest`.
    """
    return float(np.sqrt(factors) * np.linalg.norm(problem.strongest))


def column_norms(A: Matrix) -> Matrix:
    norms: Matrix = np.sqrt(np.einsum("ij,ij->j", A, A))
    return norms


def shrink(V: Matrix, group: float | Matrix, lasso: float | Matrix) -> Matrix:
    """The W that minimises ½‖W − V‖² + Σⱼ groupⱼ‖Wⱼ‖₂ + Σⱼ lassoⱼ‖Wⱼ‖₁."""
    if len(V) == 1:  # the two norms are the same
        lasso = lasso + group
    W: Matrix = V - np.minimum(np.maximum(V, -lasso), lasso)
    if len(V) > 1:
        norms = column_norms(W)
        W *= np.maximum(norms - group, 0) / (norms + _TINY)
    return W


def project(V: Matrix, bounded: bool = True) -> Matrix:
    """The nearest U ≥ 0 to V, with columns of length at most 1 if `bounded`."""
    U: Matrix = np.maximum(V, 0)
    if bounded:
        U *= 1 / np.maximum(column_norms(U), 1)
    return U


def _row_squares(A: Any) -> Matrix:
    return np.asarray(A.multiply(A).sum(axis=1) if sparse.issparse(A) else np.einsum("ij,ij->i", A, A))
