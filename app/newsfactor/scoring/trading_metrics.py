"""The paper's five trading measures: return, worst day, maximum drawdown, CVaR and the Sharpe ratio.

Each is of a series of simple daily returns.
"""

import numpy as np
import pandas as pd

REFERENCE_INDEX = "^GSPC"
DAYS_A_YEAR = 252
_CVAR_PERCENT = 5
# Differences from the reference this small are rounding, and would make a Sharpe ratio of noise.
_NO_DEVIATION = 1e-12


def trading_metrics(returns: pd.Series, reference: pd.Series | None) -> dict[str, float | None]:
    """`return` is the final capital as a multiple of the first. `sharpe` is daily, and against `reference`."""
    known = returns.dropna()
    return {
        "return": float(capital(known).iloc[-1]),
        "worst_day": float(known.min()),
        "max_drawdown": float(drawdowns(known).max()),
        "cvar": _cvar(known),
        "sharpe": None if reference is None else sharpe(returns - reference),
    }


def capital(returns: pd.Series) -> pd.Series:
    """What one unit has grown to at each close."""
    return _growth(returns).cumprod()


def drawdowns(returns: pd.Series) -> pd.Series:
    """The share of capital lost since its last peak. The starting capital counts as one."""
    values = capital(returns)
    return 1 - values / values.cummax().clip(lower=1)


def _cvar(returns: pd.Series) -> float:
    """Conditional value at risk: the mean of the worst 5% of days. As in the paper, their count is rounded half up."""
    worst_days = max((len(returns) * _CVAR_PERCENT + 50) // 100, 1)
    return float(np.sort(returns.to_numpy())[:worst_days].mean())


def sharpe(excess: pd.Series) -> float | None:
    """The mean over the sample deviation, not annualised."""
    deviation = excess.std(ddof=1)
    return float(excess.mean() / deviation) if deviation > _NO_DEVIATION else None


def monthly_returns(returns: pd.Series) -> dict[str, float]:
    """Compounded within each month, by `YYYY-MM`."""
    growth = _growth(returns).groupby(returns.index.to_period("M")).prod()
    return {str(month): float(value - 1) for month, value in growth.items()}


def _growth(returns: pd.Series) -> pd.Series:
    """A loss of everything is final."""
    return (1 + returns.fillna(0)).clip(lower=0)
