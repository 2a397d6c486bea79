"""The track record: each day's last on-time forecast, scored against the prices that arrived since."""

from datetime import date
from typing import Any

import pandas as pd

from newsfactor.market.calendar import trading_calendar
from newsfactor.scoring import scores
from newsfactor.store.reader import Reader

_HORIZONS = {"close_to_close": "log_return", "open_to_close": "open_to_close_log_return"}
_ACCURACIES = {
    "model": scores.accuracy,
    "always_up": scores.always_up_accuracy,
    "gain_over_always_up": scores.gain_over_always_up,
}


def track_record(db: Reader, first: date, last: date, model_id: str | None) -> dict[str, Any]:
    on_time, chosen = 0, {}
    calls: dict[str, dict[date, pd.Series]] = {horizon: {} for horizon in _HORIZONS}
    for forecast in db.forecasts.last_on_time(first, last):
        on_time += 1
        if model_id in (None, forecast.model_id):
            chosen[forecast.day] = {
                "date": forecast.day,
                "revision": forecast.revision,
                "model": forecast.model_id,
            }
            rows = pd.DataFrame(forecast.content["predictions"]).set_index("ticker")
            for horizon, name in _HORIZONS.items():
                calls[horizon][forecast.day] = rows[name]
    pairs = _with_returns(db, calls) if chosen else {}
    by_day = {horizon: _daily_scores(*pair) for horizon, pair in pairs.items()}
    daily = [
        row | {horizon: by_day[horizon].get(day) for horizon in _HORIZONS}
        for day, row in chosen.items()
        if any(day in each for each in by_day.values())
    ]

    def on_both(score: Any) -> dict[str, Any]:
        return {horizon: score(*pairs[horizon]) if daily else None for horizon in _HORIZONS}

    return {
        "days": len(daily),
        "days_awaiting_prices": len(chosen) - len(daily),
        "days_only_late": db.forecasts.day_count(first, last) - on_time,
        "accuracy": {name: on_both(score) for name, score in _ACCURACIES.items()},
        "rank_ic": on_both(scores.rank_ic),
        "daily": daily,
    }


def _with_returns(
    db: Reader, calls: dict[str, dict[date, pd.Series]]
) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    days = list(calls["close_to_close"])
    prices = db.prices(trading_calendar().previous_day(days[0]), days[-1])
    returns = {"close_to_close": prices.close_to_close(), "open_to_close": prices.open_to_close()}
    index = pd.DatetimeIndex(days).as_unit("s")
    return {horizon: (pd.DataFrame(calls[horizon]).T.set_axis(index), returns[horizon]) for horizon in calls}


def _daily_scores(forecast: pd.DataFrame, returns: pd.DataFrame) -> dict[date, dict[str, Any]]:
    table = scores.daily_hits(forecast, returns).assign(rank_ic=scores.daily_rank_ic(forecast, returns))
    return {
        row.Index.date(): {
            "stocks": row.calls,
            "accuracy": row.hits / row.calls,
            "always_up": row.up / row.calls,
            "rank_ic": None if pd.isna(row.rank_ic) else row.rank_ic,
        }
        for row in table.itertuples()
        if row.calls
    }
