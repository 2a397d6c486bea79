"""How far to trust forecasts, judged on days that their fit did not see. All values are in units of volatility."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from newsfactor.model.formula import Array

# Returns beyond this are mostly earnings surprises, which would otherwise decide every regression.
LARGEST_RETURN = 2.0
# A forecast that earned no trust keeps its sign and its ranking, at a size that says so.
LEAST_GAIN = 0.01


def gains(parts: Array, returns: Array, non_negative: NDArray[np.bool_]) -> Array:
    """Weights for `parts` (days × stocks × parts) whose sum forecasts `returns` (days × stocks, NaN if missing).

    Least squares, each weight then shrunk by t² / (1 + t²). The t statistic counts a day as one observation, so a
    part that only looks good by chance loses about half or more, and a sure one loses nothing.
    """
    present = np.isfinite(returns) & np.isfinite(parts).all(axis=2)
    parts = np.where(present[..., None], parts, 0)
    returns = np.where(present, returns, 0).clip(-LARGEST_RETURN, LARGEST_RETURN)
    flat = parts.reshape(-1, parts.shape[2])
    gram, moments = flat.T @ flat, returns.ravel() @ flat
    kept = np.diag(gram) > 0
    while True:
        inverse = np.linalg.pinv(gram * np.outer(kept, kept), hermitian=True)
        weights = inverse @ moments * kept
        wrong = np.where(non_negative, weights * np.sqrt(np.diag(gram)), 0)
        if wrong.min() >= 0:
            break
        kept[wrong.argmin()] = False
    by_day = np.einsum("dsp,ds->dp", parts, returns - parts @ weights) @ inverse
    shrunk: Array = weights**3 / np.maximum(weights**2 + (by_day**2).sum(axis=0), 1e-300)
    return shrunk


def log_odds_slope(forecasts: Array, returns: Array) -> float:
    """The a ≥ 0 for which 1 / (1 + exp(−a × forecast)) is the likeliest probability of a rise.

    There is no intercept, so that a probability above one half always goes with an "up" call.
    """
    present = np.isfinite(forecasts + returns)
    agreement = np.where(returns > 0, forecasts, -forecasts)[present]
    size = float(np.sqrt(np.mean(agreement**2)))
    if size == 0:
        return 0.0
    best = optimize.minimize_scalar(
        lambda slope: -special.log_expit(slope / size * agreement).mean(), bounds=(0, 10), method="bounded"
    )
    return float(best.x / size)
