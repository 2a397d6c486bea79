"""Small problems with a known answer."""

from typing import NamedTuple

import numpy as np


class Planted(NamedTuple):
    R: np.ndarray
    Y: np.ndarray
    U: np.ndarray
    W: np.ndarray


def planted(seed=0, *, stocks=24, terms=40, days=150, factors=3, noise=0.1, missing=0.0):
    """Each factor has its own stocks and two terms of its own."""
    random = np.random.default_rng(seed)
    U = np.zeros((stocks, factors))
    U[np.arange(stocks), np.arange(stocks) % factors] = random.uniform(0.5, 1.5, stocks)
    W = np.zeros((factors, terms))
    drivers = random.choice(terms, 2 * factors, replace=False)
    W[np.arange(2 * factors) // 2, drivers] = random.uniform(0.7, 1.3, 2 * factors) * np.resize(
        [1, -1], 2 * factors
    )
    Y = random.standard_normal((terms, days)) * (random.random((terms, days)) < 0.4)
    R = U @ W @ Y + noise * random.standard_normal((stocks, days))
    R[random.random(R.shape) < missing] = np.nan
    return Planted(R, Y, U, W)


def plain_objective(R, Y, U, W, penalty):
    loss = np.nansum((R - U @ W @ Y) ** 2) / 2
    return loss + penalty.group * np.linalg.norm(W, axis=0).sum() + penalty.lasso * np.abs(W).sum()
