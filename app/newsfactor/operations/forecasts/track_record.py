"""The track record: each day's last on-time forecast, scored against the prices that arrived since."""

from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import price_caveats
from newsfactor.messages import Caveat
from newsfactor.scoring import scores, sizes
from newsfactor.scoring.intervals import Estimate, estimate
from newsfactor.scoring.news_and_quotes import Calls, NewsAndQuotes, score_news_and_quotes
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.store.reader import Reader
from newsfactor.trading.fills import Auctions, Fills
from newsfactor.trading.limits import BASIS_POINT, LimitRules
from newsfactor.trading.orders import Caps, choose_orders

Frames = dict[str, pd.DataFrame]

# The members of a prediction that are scored, by horizon.
_CALLS = {"close_to_close": "log_return", "open_to_close": "open_to_close_log_return"}
_EXPECTED_MOVES = {"close_to_close": "expected_move", "open_to_close": "open_to_close_expected_move"}
_INTERVAL = ("log_return_low", "log_return_high")
_LIMITS = ("fair_open", "buy_below", "sell_above")
_MEMBERS = [
    *_CALLS.values(),
    *_EXPECTED_MOVES.values(),
    *_INTERVAL,
    *_LIMITS,
    "predicted_close",
    "news_log_return",
]
# An open is worked out from returns, and must not miss a limit that it equals by the last digit.
_PRICE_DIGITS = 8


def track_record(db: Reader, first: date, last: date, model_id: str | None) -> dict[str, Any]:
    on_time, chosen, predictions = 0, {}, {}
    for forecast in db.forecasts.last_on_time(first, last):
        on_time += 1
        if model_id in (None, forecast.model_id):
            chosen[forecast.day] = {"revision": forecast.revision, "model": forecast.model_id}
            predictions[forecast.day] = _numbers(db, forecast)
    served, returns, warnings = _with_returns(db, predictions) if chosen else ({}, {}, [])
    forecasts = {horizon: served[_CALLS[horizon]] for horizon in returns}
    calls = forecasts | {"open_to_close": scores.calls_made(forecasts["open_to_close"])} if chosen else {}
    by_day = {horizon: _daily_scores(calls[horizon], returns[horizon]) for horizon in returns}
    # Always-up is scored beside the model's calls, and on every stock where the model made none at all.
    beside = {
        horizon: made if made.notna().any(axis=None) else forecasts[horizon]
        for horizon, made in calls.items()
    }
    cost_bps = LimitRules().cost_bps
    fills = _fills(served, returns) if chosen else None
    fills_by_day = _daily_fills(fills, cost_bps) if fills else {}
    daily = [
        {"date": day, **row}
        | {horizon: by_day[horizon].get(day) for horizon in _CALLS}
        | {"limit_orders": fills_by_day.get(day)}
        for day, row in chosen.items()
        if any(day in each for each in by_day.values())
    ]

    def on_both(score: Any, called: Frames = calls) -> dict[str, Any]:
        return {horizon: score(called[horizon], returns[horizon]) if daily else None for horizon in _CALLS}

    low, high = _INTERVAL
    coverage = _coverage(served[low], served[high], returns["close_to_close"]) if daily else None
    return {
        "days": len(daily),
        "days_awaiting_prices": len(chosen) - len(daily),
        "days_only_late": db.forecasts.day_count(first, last) - on_time,
        "accuracy": {
            "model": on_both(scores.accuracy),
            "always_up": on_both(scores.always_up_accuracy, beside),
            "gain_over_always_up": on_both(scores.gain_over_always_up),
        },
        "rank_ic": on_both(scores.rank_ic),
        "quotes": _news_and_quotes(served, returns) if daily else None,
        "interval_coverage": {"close_to_close": coverage},
        "realised_over_expected_move": {
            horizon: _realised_over_expected(served[member], returns[horizon]) if daily else None
            for horizon, member in _EXPECTED_MOVES.items()
        },
        "limit_orders": {"cost_bps": cost_bps, **vars(fills.earnings(cost_bps))} if fills else None,
        "warnings": [asdict(warning) for warning in warnings],
        "daily": daily,
    }


def _numbers(db: Reader, forecast: ForecastRecord) -> pd.DataFrame:
    """The scored members by today's ticker. NaN where the forecast lacks one, as the first release's do.

    `gap` and `quotes_alone` are given only on a morning with quotes.
    """
    rows, openings = forecast.content["predictions"], forecast.content.get("openings", {})
    tickers = db.ticker_history().follow((row["ticker"] for row in rows), forecast.day)
    numbers = np.array([[row.get(member) for member in _MEMBERS] for row in rows], float)
    beside = {"beta": openings.get("beta", np.ones(len(rows))), "gap": np.nan, "quotes_alone": np.nan}
    if openings.get("has_quote"):
        beside |= {"gap": openings["gap"], "quotes_alone": forecast.content["log_return_without_news"]}
    table = pd.DataFrame(numbers, tickers, _MEMBERS)
    return table.assign(**{name: np.array(values, float) for name, values in beside.items()})


def _with_returns(db: Reader, predictions: dict[date, pd.DataFrame]) -> tuple[Frames, Frames, list[Caveat]]:
    """What was served, by member, and the returns, by horizon: all days × stocks."""
    days = list(predictions)
    index = pd.DatetimeIndex(days).as_unit("s")
    stacked = pd.concat(predictions.values(), keys=index)
    served = {member: stacked[member].unstack() for member in stacked}
    # A call stays on the record when its ticker later passes to another company.
    prices = db.prices(trading_calendar().previous_day(days[0]), days[-1], every_holder=True)
    returns = {"close_to_close": prices.close_to_close(), "open_to_close": prices.open_to_close()}
    return served, returns, list(price_caveats(prices, list(served["log_return"]), days[0]))


def _news_and_quotes(served: Frames, returns: Frames) -> NewsAndQuotes | None:
    both = served["log_return"].where(served["quotes_alone"].notna())

    def calls(log_return: pd.DataFrame, daytime: pd.DataFrame | float = 0.0) -> Calls:
        """Only one gap is stored. Another forecast's differs as its return does, less the difference in `daytime`."""
        return Calls(log_return.where(both.notna()), served["gap"] + log_return - both - daytime)

    # What past prices alone say from open to close is not stored, and is taken as 0. It is 0 in a model with no call.
    quotes_alone = calls(served["quotes_alone"], -served["open_to_close_log_return"])
    return score_news_and_quotes(calls(served["news_log_return"]), quotes_alone, calls(both), returns)


def _coverage(low: pd.DataFrame, high: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    lows, actual = scores.paired(low, returns)
    return sizes.coverage(lows, high.to_numpy(), actual)


def _fills(served: Frames, returns: Frames) -> Fills | None:
    """Of every limit that was served, on the days that had any. None if no such day has opens."""
    had_limits = (served["buy_below"].notna() | served["sell_above"].notna()).any(axis=1)
    served = {member: values[had_limits] for member, values in served.items()}
    overall, daytime = (returns[horizon].reindex_like(served["log_return"]) for horizon in _CALLS)
    previous_close = served["predicted_close"] / np.exp(served["log_return"])
    # Stored prices are restated at each later split, so the open is put on the basis that the limits had.
    opens = (previous_close * np.exp(overall - daytime)).round(_PRICE_DIGITS)
    fair_open, buy_below, sell_above = (served[member].to_numpy() for member in _LIMITS)
    orders = choose_orders(fair_open, buy_below, sell_above, previous_close.to_numpy(), Caps())
    fills = Fills.of(orders, Auctions.of(opens, overall, daytime, served["beta"].to_numpy()))
    return None if fills.daily.empty else fills


def _daily_fills(fills: Fills, cost_bps: float) -> dict[date, dict[str, Any]]:
    table = fills.daily[["orders", "fills"]].copy()
    for name, hedged in {"net_bps": False, "hedged_net_bps": True}.items():
        table[name] = fills.earned(cost_bps, hedged=hedged) / fills.daily["traded"] / BASIS_POINT
    return {
        day.date(): {name: None if pd.isna(value) else value for name, value in row.items()}
        for day, row in table.to_dict("index").items()
    }


def _realised_over_expected(expected: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    """The root mean square of the returns, each in units of its expected move. It should be 1."""
    moves, actual = scores.paired(expected.where(expected > 0), returns)
    daily = np.column_stack([np.nansum((actual / moves) ** 2, axis=1), np.isfinite(actual).sum(axis=1)])
    return estimate(daily[daily[:, 1] > 0], lambda sums: np.sqrt(sums[0] / sums[1]))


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
