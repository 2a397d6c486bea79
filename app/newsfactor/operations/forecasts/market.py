"""A forecast split in two: what it says of the market as a whole, and of each stock beyond that."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from newsfactor.model.inputs import Array
from newsfactor.model.model import Model
from newsfactor.store.forecast_records import Forecast

# The share of mornings on which what is said of the market before the open is overtaken by the day.
_DOUBT = 0.1


def market_forecast(forecast: Forecast) -> dict[str, float | None]:
    """For the average stock, as an index with equal weights. The first release stored no expected moves."""
    counted = is_trading(forecast)
    counted |= not counted.any()
    log_return = float(member(forecast, "log_return")[counted].mean())
    # Stocks' own moves cancel out in the average, which leaves the part that they share.
    variances = member(forecast, "expected_move") ** 2 - _opening(forecast, "own_move") ** 2
    shared = np.sqrt(variances[counted & (variances > 0)])
    if not len(shared):
        chance = float(member(forecast, "probability_up")[counted].mean())
        return {"log_return": log_return, "probability_up": chance, "expected_move": None}
    expected_move = float(shared.mean())
    chance = 0.5 + (1 - _DOUBT) * (float(special.ndtr(log_return / expected_move)) - 0.5)
    return {"log_return": log_return, "probability_up": chance, "expected_move": expected_move}


def beyond_the_market(forecast: Forecast, model: Model) -> Array:
    """Each stock's `log_return`, less the part that the market's move accounts for."""
    log_returns, market_gap = member(forecast, "log_return"), _opening(forecast, "market_gap")
    # The paper preset has no part for the market, and stores each stock's whole gap as that.
    is_known = np.isfinite(market_gap) & (model.metadata.preset != "paper")
    return log_returns - np.where(is_known, market_gap, log_returns.mean())


def is_trading(forecast: Forecast) -> NDArray[np.bool_]:
    """A stock that lacks the previous close may have stopped, unless most of them lack it."""
    rows = forecast.content["predictions"]
    is_listed = np.array(["not_listed" not in (row.get("flags") or ()) for row in rows])
    has_close = np.isfinite(member(forecast, "predicted_close"))
    return is_listed & has_close if has_close.mean() > 0.5 else is_listed


def member(forecast: Forecast, name: str) -> Array:
    """One number of every prediction. NaN where it is null, or was not stored."""
    return np.array([row.get(name) for row in forecast.content["predictions"]], float)


def _opening(forecast: Forecast, name: str) -> Array:
    missing = [None] * len(forecast.content["predictions"])
    return np.array(forecast.content.get("openings", {}).get(name, missing), float)
