"""The track record: each day's last on-time forecast, scored against the prices that arrived since.

`Performance` is the response of `/v1/performance`, so the docstrings and descriptions of the types here are in the
API's reference.
"""

import datetime
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from newsfactor.backtest.quote_study import NewsAndQuotes, study_quotes
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.market.panel import price_caveats
from newsfactor.messages import Caveat
from newsfactor.model.forecast import Forecast, about
from newsfactor.operations.responses import Answer, shown_caveats
from newsfactor.scoring import scores, sizes
from newsfactor.scoring.intervals import Estimate, estimate
from newsfactor.scoring.scores import BothHorizons, on_both
from newsfactor.store.transactions import Reader
from newsfactor.trading.fills import Auctions, Fills, PerFill
from newsfactor.trading.limits import BASIS_POINT, LimitRules
from newsfactor.trading.orders import Caps, choose_orders

_COST_BPS = LimitRules().cost_bps
# An open is worked out from returns, and must not miss a limit that it equals by the last digit.
_PRICE_DIGITS = 8


class Accuracy(TypedDict):
    model: BothHorizons
    always_up: BothHorizons
    gain_over_always_up: BothHorizons


class CloseToClose(TypedDict):
    close_to_close: Estimate | None


class LimitOrders(TypedDict):
    """What the served limits would have earned, in equal amounts, from the open to the close."""

    cost_bps: Annotated[float, about("For each side.", example=2.5)]
    days: Annotated[int, about("Days with limits and opens.")]
    fills: int
    orders_a_day: float
    fills_a_day: Estimate | None
    per_fill_bps: PerFill
    capital_in_orders: Annotated[float, about("What the fullest day's resting orders reserve.")]
    annual_return: Annotated[Estimate | None, about("On that capital, after costs.")]
    annual_return_hedged: Estimate | None


class DayScore(TypedDict):
    stocks: int
    accuracy: float
    always_up: float
    rank_ic: float | None


class DayOfLimits(TypedDict):
    orders: int
    fills: int
    net_bps: Annotated[float | None, about("The mean of the day's fills, after costs.")]
    hedged_net_bps: float | None


class ScoredDay(TypedDict):
    date: datetime.date
    revision: int
    model: str
    close_to_close: DayScore | None
    open_to_close: DayScore | None
    limit_orders: DayOfLimits | None


class Performance(Answer):
    days: Annotated[int, about("Days scored.")]
    days_awaiting_prices: int
    days_only_late: Annotated[int, about("Days with forecasts, but none on time.")]
    accuracy: Accuracy
    rank_ic: BothHorizons
    quotes: Annotated[NewsAndQuotes | None, about("Null until a day with quotes is scored.")]
    interval_coverage: Annotated[CloseToClose, about("The share of returns inside the 80% interval.")]
    realised_over_expected_move: Annotated[
        BothHorizons, about("The root mean square of their ratio; 1 is right.")
    ]
    limit_orders: Annotated[LimitOrders | None, about("Null until a day with limits has opens.")]
    daily: list[ScoredDay]


class _Served(NamedTuple):
    day: datetime.date
    revision: int
    model_id: str


def track_record(db: Reader, first: datetime.date, last: datetime.date, model_id: str | None) -> Performance:
    days_on_time, served, forecast = _served_on_time(db, first, last, model_id)
    returns, caveats = _returns(db, forecast)
    predicted = ByHorizon(
        forecast.frame(forecast.log_return), forecast.frame(forecast.open_to_close_log_return)
    )
    calls = predicted._replace(open_to_close=scores.calls_made(predicted.open_to_close))
    # Always-up is scored beside the model's calls, and on every stock where the model made none at all.
    always_up_cells = calls if calls.open_to_close.notna().any(axis=None) else predicted
    expected_moves = ByHorizon(
        forecast.frame(forecast.expected_move), forecast.frame(forecast.open_to_close_expected_move)
    )
    coverage = sizes.coverage(
        forecast.log_return_low, forecast.log_return_high, returns.close_to_close.to_numpy()
    )
    fills = _fills(forecast, returns)
    daily = _scored_days(served, on_each(_daily_scores, calls, returns), fills)
    return {
        "days": len(daily),
        "days_awaiting_prices": len(served) - len(daily),
        "days_only_late": db.forecasts.day_count(first, last) - days_on_time,
        "accuracy": {
            "model": on_both(scores.accuracy, calls, returns),
            "always_up": on_both(scores.always_up_accuracy, always_up_cells, returns),
            "gain_over_always_up": on_both(scores.gain_over_always_up, calls, returns),
        },
        "rank_ic": on_both(scores.rank_ic, calls, returns),
        "quotes": study_quotes(_with_every_gap(forecast), returns),
        "interval_coverage": {"close_to_close": coverage},
        "realised_over_expected_move": on_both(_realised_over_expected, expected_moves, returns),
        "limit_orders": _limit_orders(fills) if fills else None,
        "warnings": shown_caveats(caveats),
        "daily": daily,
    }


def _served_on_time(
    db: Reader, first: datetime.date, last: datetime.date, model_id: str | None
) -> tuple[int, list[_Served], Forecast]:
    """How many days had a forecast of any model on time; then this model's revisions, and their forecasts."""
    history = db.ticker_history()
    days_on_time, served, forecasts = 0, [], []
    # A record's content is large, so each is let go before the next is read.
    for record in db.forecasts.last_on_time(first, last):
        days_on_time += 1
        if model_id in (None, record.model_id):
            assert record.revision is not None
            served.append(_Served(record.day, record.revision, record.model_id))
            todays_tickers = tuple(history.follow(record.forecast.tickers, record.day))
            forecasts.append(replace(record.forecast, tickers=todays_tickers))
    if not forecasts:
        return days_on_time, [], Forecast.of([], [])
    tickers = {forecast.tickers for forecast in forecasts}
    if len(tickers) > 1:
        # Sorted, so that sums over stocks do not depend on which list came first.
        every_ticker = sorted(set().union(*tickers))
        forecasts = [forecast.aligned(forecast.days, every_ticker) for forecast in forecasts]
    return days_on_time, served, Forecast.concatenate(forecasts)


def _returns(db: Reader, forecast: Forecast) -> tuple[ByHorizon[pd.DataFrame], list[Caveat]]:
    """Log returns, laid out like `forecast`, and what to know of the prices behind them."""
    blank = forecast.frame(np.full(forecast.log_return.shape, np.nan))
    if forecast.days.empty:
        return ByHorizon(blank, blank), []
    first, last = forecast.days[0].date(), forecast.days[-1].date()
    # A call stays on the record when its ticker later passes to another company.
    prices = db.prices(trading_calendar().previous_day(first), last, every_holder=True)
    returns = ByHorizon(
        prices.close_to_close().reindex_like(blank), prices.open_to_close().reindex_like(blank)
    )
    return returns, list(price_caveats(prices, forecast.tickers, first))


def _with_every_gap(forecast: Forecast) -> Forecast:
    """Only one gap is stored. That of news alone, or of quotes alone, differs from it as its return does.

    What past prices alone say from open to close is not stored, and is taken as 0. It is 0 in a model with no call.
    """
    gap, log_return = forecast.gap, forecast.log_return
    return replace(
        forecast,
        news_gap=gap + forecast.news_log_return - log_return,
        gap_without_news=gap
        + forecast.log_return_without_news
        - log_return
        + forecast.open_to_close_log_return,
    )


def _realised_over_expected(expected: pd.DataFrame, returns: pd.DataFrame) -> Estimate | None:
    """The root mean square of the returns, each in units of its expected move. It should be 1."""
    moves, actual = scores.paired(expected.where(expected > 0), returns)
    squares, counts = np.nansum((actual / moves) ** 2, axis=1), np.isfinite(actual).sum(axis=1)
    daily = np.column_stack([squares, counts])[counts > 0]
    return estimate(daily, lambda sums: np.sqrt(sums[0] / sums[1]))


def _fills(forecast: Forecast, returns: ByHorizon[pd.DataFrame]) -> Fills | None:
    """Of every limit that was served, on the days that had any. None if no such day has opens."""
    days = (np.isfinite(forecast.buy_below) | np.isfinite(forecast.sell_above)).any(axis=1)
    close_to_close, open_to_close = returns.close_to_close[days], returns.open_to_close[days]
    previous_close = forecast.predicted_close[days] / np.exp(forecast.log_return[days])
    # Stored prices are restated at each later split, so the open is put on the basis that the limits had.
    opens = (np.exp(close_to_close - open_to_close) * previous_close).round(_PRICE_DIGITS)
    orders = choose_orders(
        forecast.fair_open[days], forecast.buy_below[days], forecast.sell_above[days], previous_close, Caps()
    )
    fills = Fills.of(orders, Auctions.of(opens, close_to_close, open_to_close, forecast.beta[days]))
    return None if fills.daily.empty else fills


def _limit_orders(fills: Fills) -> LimitOrders:
    earned = fills.earnings(_COST_BPS)
    return {
        "cost_bps": _COST_BPS,
        "days": earned.days,
        "fills": earned.fills,
        "orders_a_day": earned.orders_a_day,
        "fills_a_day": earned.fills_a_day,
        "per_fill_bps": earned.per_fill_bps,
        "capital_in_orders": earned.capital_in_orders,
        "annual_return": earned.annual_return,
        "annual_return_hedged": earned.annual_return_hedged,
    }


def _scored_days(
    served: list[_Served], scored: ByHorizon[dict[datetime.date, DayScore]], fills: Fills | None
) -> list[ScoredDay]:
    limit_orders = _daily_fills(fills) if fills else {}
    return [
        {
            "date": day,
            "revision": revision,
            "model": model_id,
            "close_to_close": scored.close_to_close.get(day),
            "open_to_close": scored.open_to_close.get(day),
            "limit_orders": limit_orders.get(day),
        }
        for day, revision, model_id in served
        if day in scored.close_to_close or day in scored.open_to_close
    ]


def _daily_scores(calls: pd.DataFrame, returns: pd.DataFrame) -> dict[datetime.date, DayScore]:
    table = scores.daily_hits(calls, returns).assign(rank_ic=scores.daily_rank_ic(calls, returns))
    return {
        row.Index.date(): {
            "stocks": row.calls,
            "accuracy": row.hits / row.calls,
            "always_up": row.up / row.calls,
            "rank_ic": _or_null(row.rank_ic),
        }
        for row in table.itertuples()
        if row.calls
    }


def _daily_fills(fills: Fills) -> dict[datetime.date, DayOfLimits]:
    table = fills.daily.assign(
        net_bps=fills.earned(_COST_BPS, hedged=False) / fills.daily["traded"] / BASIS_POINT,
        hedged_net_bps=fills.earned(_COST_BPS, hedged=True) / fills.daily["traded"] / BASIS_POINT,
    )
    return {
        row.Index.date(): {
            "orders": row.orders,
            "fills": row.fills,
            "net_bps": _or_null(row.net_bps),
            "hedged_net_bps": _or_null(row.hedged_net_bps),
        }
        for row in table.itertuples()
    }


def _or_null(value: float) -> float | None:
    return None if np.isnan(value) else value
