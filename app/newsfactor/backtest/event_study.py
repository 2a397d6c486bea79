"""What stocks did, beyond the market, on the morning of each kind of event and in the days after.

Events bunch on the same mornings and their windows overlap, so they are not independent. Days nearly are. So each
event's move is booked on the days on which it was made, as in a portfolio that holds every event for its window,
and whole days of that portfolio are resampled. This is the calendar-time method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.backtest.tested_market import BacktestMarket
from newsfactor.market.exposures import market_mean
from newsfactor.market.horizons import OPEN_TO_CLOSE
from newsfactor.scoring.intervals import FEWEST_DAYS, Array, Estimate, estimate_ratio

OVERNIGHT = "overnight"
# Each begins at the close of the event's day.
DAYS_AFTER = {"next_1_day": 1, "next_5_days": 5, "next_20_days": 20}
WINDOWS = (OVERNIGHT, OPEN_TO_CLOSE, *DAYS_AFTER)
_SIGN_ORDER = (1, -1, 0)


@dataclass(frozen=True)
class MeanMove:
    """`count` events have every price of the window. The interval needs them on `FEWEST_DAYS` different mornings."""

    count: int
    value: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def estimate(self) -> Estimate | None:
        return None if self.value is None else Estimate(self.value, self.low, self.high)


@dataclass(frozen=True)
class EventMoves:
    """`count` is of stock-mornings. `sign` is 1 for good news, −1 for bad and else 0, and never flips a move.

    `moves` has, for each of `WINDOWS`, the mean log return less beta × the average stock's.
    """

    count: int
    sign: int
    moves: dict[str, MeanMove]


class _Window(NamedTuple):
    """Log returns as days × stocks, the average stock's as days × 1, and the days that count, from the event's."""

    returns: Array
    market: Array
    offsets: NDArray[np.intp]


def study_events(events: pd.DataFrame, beta: pd.DataFrame, market: BacktestMarket) -> dict[str, EventMoves]:
    """Good news, then bad, then the rest, each with the most frequent event first.

    `events` is as in `Forecast`. `beta` is days × stocks, as known on each morning. No price from after
    the last tested day is used, so the period's last events are missing from the longer windows.
    """
    days, tickers = market.listed.index, market.listed.columns
    tested = events[events["date"].isin(market.days) & events["ticker"].isin(tickers)]
    tested = tested.assign(day=days.get_indexer(tested["date"]), stock=tickers.get_indexer(tested["ticker"]))
    betas, windows = beta.reindex(index=days, columns=tickers).to_numpy(float), _windows(market)
    studied = {}
    for (name, sign), rows in tested.groupby(["event", "sign"]):
        day, stock = rows["day"].to_numpy(), rows["stock"].to_numpy()
        moves = {key: _mean_move(window, day, stock, betas[day, stock]) for key, window in windows.items()}
        studied[name] = EventMoves(len(rows), int(sign), moves)
    names = sorted(studied, key=lambda name: (_SIGN_ORDER.index(studied[name].sign), -studied[name].count))
    return {name: studied[name] for name in names}


def _windows(market: BacktestMarket) -> dict[str, _Window]:
    def window(returns: pd.DataFrame) -> _Window:
        # A stock that leaves the list is still followed, but is no longer part of the market.
        average = market_mean(returns.where(market.listed).to_numpy(float))
        return _Window(returns.to_numpy(float), average, offsets=np.array([0]))

    whole_day = window(market.close_to_close)
    return {
        OVERNIGHT: window(market.close_to_close - market.open_to_close),
        OPEN_TO_CLOSE: window(market.open_to_close),
        **{name: whole_day._replace(offsets=np.arange(1, days + 1)) for name, days in DAYS_AFTER.items()},
    }


def _mean_move(window: _Window, day: NDArray[np.intp], stock: NDArray[np.intp], beta: Array) -> MeanMove:
    """`day`, `stock` and `beta` have an entry for each event."""
    ends_in_time = day + window.offsets[-1] < len(window.returns)
    held_on = day[ends_in_time, None] + window.offsets
    moves = window.returns[held_on, stock[ends_in_time, None]]
    moves -= beta[ends_in_time, None] * window.market[held_on, 0]
    is_whole = np.isfinite(moves).all(axis=1)
    held_on, moves = held_on[is_whole], moves[is_whole]

    daily_moves = np.bincount(held_on.ravel(), moves.ravel())
    daily_events = np.bincount(held_on.ravel()) / len(window.offsets)
    mean = estimate_ratio(daily_moves, daily_events)
    if mean is None:
        return MeanMove(0)
    if len(np.unique(held_on[:, 0])) < FEWEST_DAYS:
        return MeanMove(len(moves), mean.value)
    return MeanMove(len(moves), mean.value, mean.low, mean.high)
