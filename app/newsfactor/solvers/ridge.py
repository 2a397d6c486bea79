"""Ridge regressions toward prior weights."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, optimize

from newsfactor.solvers.factorization import Matrix

# However the data falls, a weight keeps this share of its prior.
LEAST_SHARE = 0.25
_PASSES = 8


def signed_ridge(
    X: Any,
    y: Matrix,
    weights: Matrix,
    *,
    prior: Matrix,
    centre: Matrix,
    ridge: float,
    largest_residual: float,
) -> Matrix:
    """The w that minimises  Σᵢ weightsᵢ · huber(yᵢ − Xᵢ w)  +  ½ ridge ‖w − centre‖².

    X is a sparse n×m matrix. Each wⱼ has the sign of `prior`ⱼ and at least `LEAST_SHARE` of its size, and is free
    where that is 0. The loss is quadratic up to `largest_residual`, and linear beyond.
    """
    lowest = np.where(prior > 0, LEAST_SHARE * prior, -np.inf)
    highest = np.where(prior < 0, LEAST_SHARE * prior, np.inf)
    root = linalg.cholesky((X.T @ X.multiply(weights[:, None])).toarray() + ridge * np.eye(len(prior)))
    w = np.clip(centre, lowest, highest)
    for _ in range(_PASSES):
        fitted = X @ w
        target = fitted + np.clip(y - fitted, -largest_residual, largest_residual)
        moments = linalg.solve_triangular(root, X.T @ (weights * target) + ridge * centre, trans="T")
        w = optimize.lsq_linear(root, moments, (lowest, highest), method="bvls").x
    return np.asarray(w)


def minimise_with_ridge(
    loss: Callable[[Matrix], tuple[float, Matrix]],
    centre: Matrix,
    ridge: Matrix | float,
    curvature: Matrix,
    iterations: int = 15_000,
) -> Matrix:
    """The w that minimises  loss(w)  +  ½ Σⱼ ridgeⱼ (wⱼ − centreⱼ)², by L-BFGS. `loss` also gives its gradient.

    `curvature` is about the diagonal of the loss's Hessian. Scaled by it, the search takes a tenth of the steps.
    """
    ridges = np.full(len(centre), ridge)
    scale = (curvature + ridges) ** -0.5

    def objective(scaled: Matrix) -> tuple[float, Matrix]:
        change = scale * scaled
        value, gradient = loss(centre + change)
        return float(value + ridges @ change**2 / 2), scale * (gradient + ridges * change)

    start = np.zeros(len(centre))
    best = optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": iterations})
    return np.asarray(centre + scale * best.x)
