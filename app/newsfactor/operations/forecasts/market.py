"""The market in a morning's forecast: its own forecast, each stock's beyond it, and limits around a move of it."""

from dataclasses import replace

import numpy as np
from scipy import special

from newsfactor.errors import InputError
from newsfactor.messages import option
from newsfactor.model.forecast import Forecast
from newsfactor.model.model import Model
from newsfactor.operations import responses
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.trading.limits import Array, LimitRules, Mask

# The share of mornings on which what is said of the market before the open is overtaken by the day.
_DOUBT = 0.1
# Futures stop trading well inside this, so a larger number is a percentage or a price, and no log move.
LARGEST_MARKET_MOVE = 0.15


def market_forecast(forecast: Forecast) -> responses.Market:
    """For the average stock, as an index with equal weights. Schema 0001 has no expected moves."""
    counted = is_trading(forecast)
    if not counted.any():
        counted = np.ones_like(counted)
    log_return = float(forecast.log_return[0, counted].mean())
    # Stocks' own moves cancel out in the average, which leaves the part that they share.
    variances = forecast.expected_move[0] ** 2 - forecast.own_move[0] ** 2
    shared = np.sqrt(variances[counted & (variances > 0)])
    if not len(shared):
        probability = float(forecast.probability_up[0, counted].mean())
        return {"log_return": log_return, "probability_up": probability, "expected_move": None}
    expected_move = float(shared.mean())
    probability = 0.5 + (1 - _DOUBT) * (float(special.ndtr(log_return / expected_move)) - 0.5)
    return {"log_return": log_return, "probability_up": probability, "expected_move": expected_move}


def beyond_the_market(forecast: Forecast, model: Model) -> Array:
    """Each stock's `log_return`, less the part that the market's move accounts for."""
    log_returns, market_gap = forecast.log_return[0], forecast.market_gap[0]
    # The paper preset has no part for the market, and stores each stock's whole gap as that.
    is_known = np.isfinite(market_gap) & (model.metadata.preset != "paper")
    return np.asarray(log_returns - np.where(is_known, market_gap, log_returns.mean()))


def is_trading(forecast: Forecast) -> Mask:
    """A stock that lacks the previous close may have stopped, unless most of them lack it."""
    is_listed, has_close = ~forecast.has_flag("not_listed")[0], np.isfinite(forecast.predicted_close[0])
    return np.asarray(is_listed & has_close if has_close.mean() > 0.5 else is_listed)


def check_market_move(move: float) -> None:
    if not abs(move) <= LARGEST_MARKET_MOVE:
        raise InputError(
            f"{option('market_move')} is a log move within ±{LARGEST_MARKET_MOVE}, such as -0.008 for a fall of "
            f"0.8%, not {move}",
            field="market_move",
        )


def around_market_move(record: ForecastRecord, move: float | None) -> ForecastRecord:
    """A copy with the fair opens, limits and flags for a `move` that a bot has seen, as in index futures."""
    if move is None:
        return record
    check_market_move(move)
    if "openings" not in record.content:
        raise InputError(
            f"the forecast for {record.day} was stored by a release without fair opens", field="market_move"
        )
    moved = record.forecast.around_market_move(LimitRules(**record.content["openings"]["rules"]), move)
    return replace(record, content=record.content | {"predictions": moved.rows()})
