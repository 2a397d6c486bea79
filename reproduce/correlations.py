"""Correlations over stock-days, from daily sums, so that two of them can be resampled on the same days."""

import numpy as np
import pandas as pd

from newsfactor.model.forecast import Forecast


def beyond_market(returns: pd.DataFrame, span: Forecast) -> pd.DataFrame:
    """Less beta × the average stock's, in each stock's volatilities."""
    beta, volatility = span.frame(span.beta), span.frame(span.volatility)
    return (returns - beta.mul(returns.mean(axis=1), axis=0)) / volatility


def daily_moments(x: pd.DataFrame, y: pd.DataFrame, cells: pd.DataFrame) -> np.ndarray:
    """The sums from which a correlation follows, a row a day."""
    x, y = x.where(cells), y.where(cells)
    return np.column_stack([each.sum(axis=1) for each in (cells, x, y, x * x, y * y, x * y)]).astype(float)


def correlation(sums: np.ndarray) -> np.ndarray:
    n, x, y, xx, yy, xy = sums
    return (n * xy - x * y) / np.sqrt((n * xx - x * x) * (n * yy - y * y))


def correlation_gain(sums: np.ndarray) -> np.ndarray:
    """From two sets of `daily_moments` side by side: the second correlation less the first."""
    first, second = np.split(sums, 2)
    return correlation(second) - correlation(first)
