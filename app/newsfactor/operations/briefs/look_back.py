"""How the last brief turned out."""

from datetime import date
from typing import Any

import numpy as np

from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.briefs.movers import LEAST_MOVE, movers, one_for_each_company, own_part
from newsfactor.operations.forecasts.market import is_trading, market_forecast
from newsfactor.operations.forecasts.market_move import with_nulls
from newsfactor.operations.forecasts.outcomes import real_returns
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.store.reader import Reader

_LARGEST_MOVES = 3
# An older brief is no longer the one that its reader remembers.
_DAYS_BACK = 5


def look_back(db: Reader, models: LoadedModels, day: date) -> dict[str, Any] | None:
    """None without a forecast in the days before `day`, or until that one's closes are stored.

    The forecast is the day's last on-time one, as in the track record, and else its newest. `missed` holds those of
    the day's largest moves beyond the market that were not among its movers.
    """
    calendar = trading_calendar()
    earlier = db.forecasts.days(calendar.previous_day(day, _DAYS_BACK), calendar.previous_day(day))
    if not earlier:
        return None
    last = earlier[-1].day
    forecast = next(db.forecasts.last_on_time(last, last), None) or db.forecasts.find(last)
    assert forecast is not None
    rows, model = forecast.content["predictions"], models.by_id(db, forecast.model_id).model
    tickers = db.ticker_history().follow((row["ticker"] for row in rows), last)
    actual, from_the_open = (each.to_numpy()[0] for each in real_returns(db, last, last, list(tickers)))
    known = np.flatnonzero(np.isfinite(actual) & is_trading(forecast))
    if not len(known):
        return None

    def outcome(stock: int) -> dict[str, Any]:
        told = {name: rows[stock].get(name) for name in ("log_return", "log_return_low", "log_return_high")}
        real = with_nulls(np.array([actual[stock], from_the_open[stock]]))
        happened = dict(zip(("actual_log_return", "actual_open_to_close_log_return"), real, strict=True))
        return {"ticker": rows[stock]["ticker"], **told, **happened}

    market, named = float(actual[known].mean()), movers(forecast, model)
    daytime = from_the_open[known][np.isfinite(from_the_open[known])]
    size = own_part(actual, actual - market)
    large = known[size[known] >= LEAST_MOVE]
    largest = one_for_each_company(large[np.argsort(-size[large], kind="stable")], model)[:_LARGEST_MOVES]
    company = model.weights.loadings.peers.company
    return {
        "date": last,
        "revision": forecast.revision,
        "late": forecast.late,
        "market": {
            "log_return": market_forecast(forecast)["log_return"],
            "actual_log_return": market,
            "actual_open_to_close_log_return": float(daytime.mean()) if len(daytime) else None,
        },
        "movers": list(map(outcome, named)),
        "missed": [outcome(stock) for stock in largest if company[stock] not in company[named]],
    }
