"""Which stocks of a forecast are worth a line in the brief."""

import numpy as np

from newsfactor.model.inputs import Array
from newsfactor.model.model import Model
from newsfactor.news.findings import Indices
from newsfactor.operations.forecasts.market import beyond_the_market, is_trading, member
from newsfactor.store.forecast_records import Forecast

MOST_MOVERS = 10
# Beyond the market. A stock that only goes with the market is told of in the market's line.
LEAST_MOVE = 0.0075
# Of its expected move, for a stock with no news. For a wild one, the least move is only noise.
_LEAST_SHARE = 0.4


def movers(forecast: Forecast, model: Model) -> list[int]:
    """Their places among the predictions, largest move first. A company has one, whatever its share classes."""
    log_returns, own = member(forecast, "log_return"), beyond_the_market(forecast, model)
    size = own_part(log_returns, own)
    is_noise = (member(forecast, "own_news") == 0) & (size < _LEAST_SHARE * member(forecast, "expected_move"))
    moving = np.flatnonzero(is_trading(forecast) & (size >= LEAST_MOVE) & ~is_noise)
    return one_for_each_company(moving[np.argsort(-np.abs(log_returns[moving]), kind="stable")], model)[
        :MOST_MOVERS
    ]


def own_part(log_returns: Array, beyond_market: Array) -> Array:
    """How much of each move is the stock's own. 0 for one that only falls less than the market, or rises less."""
    return np.asarray(
        np.minimum(np.abs(beyond_market), np.abs(log_returns)) * (beyond_market * log_returns > 0)
    )


def one_for_each_company(stocks: Indices, model: Model) -> list[int]:
    """The first of each, in the same order."""
    first = np.unique(model.weights.loadings.peers.company[stocks], return_index=True)[1]
    return list(map(int, stocks[np.sort(first)]))
