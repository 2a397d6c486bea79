"""Adjusts for a large payout, such as a special dividend, that a file states and its prices still show as a loss."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.basis import Series
from newsfactor.market.calendar import trading_calendar
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Row, Table

# As a log. A smaller one cannot be told from an ordinary night's move, so nothing shows whether it is applied.
_LARGE_PAYOUT = 0.05
_ADJUSTED = "earlier prices were adjusted for a large payout or other action that the file states"


class StatedPayouts:
    """CRSP states each day's total return, which covers every kind of payout. Other vendors state the cash."""

    def __init__(self, table: Table, number: Callable[[str, int], float], summary: Summary) -> None:
        self._number, self._summary = number, summary
        self._has_returns = "total_return" in table.columns and bool(table.keys & {"prc", "dlyprc"})
        self.are_stated = self._has_returns or "dividend" in table.columns
        self._cell = table.getter("total_return" if self._has_returns else "dividend")

    def value(self, row: Row, number: int) -> float:
        cell = self._cell(row)
        return self._number(cell, number) if cell else math.nan

    def applied(self, series: Series, values: NDArray[np.float64], scales: NDArray[np.float64]) -> Series:
        """`scales` turn each day's prices as traded into those of `series`."""
        if not self.are_stated:
            return series
        ratios = _from_returns(series, values) if self._has_returns else _from_cash(series, values, scales)
        if (ratios == 1).all():
            return series
        for day in series.days[ratios != 1]:
            self._summary.note("large_payout", _ADJUSTED, f"{series.ticker} on {day}")
        # With no split to carry back, stored prices from the same vendor lack only these payouts.
        raw_scale = float((series.raw_scale if series.split_basis else 1.0) / ratios.prod())
        return replace(
            adjusted_for(series, ratios), raw_scale=raw_scale, split_basis=series.split_basis or "raw"
        )


def adjusted_for(series: Series, ratios: NDArray[np.float64]) -> Series:
    """With the prices before each day divided by its ratio."""
    later = np.cumprod(ratios[::-1])[::-1] / ratios
    return replace(series, opens=series.opens / later, closes=series.closes / later)


def overnight_moves(series: Series) -> NDArray[np.float64]:
    """As logs, to the close where there is no open. NaN on the first day."""
    starts = np.where(np.isnan(series.opens), series.closes, series.opens)
    return np.asarray(np.log(starts / np.append(np.nan, series.closes[:-1])))


def _from_returns(series: Series, returns: NDArray[np.float64]) -> NDArray[np.float64]:
    # CRSP writes -66 or a letter where it has no return.
    growth = np.where(returns > -1, 1 + returns, np.nan)
    ratios = growth * np.append(np.nan, series.closes[:-1]) / series.closes
    is_large = np.abs(np.log(ratios)) >= _LARGE_PAYOUT
    previous_day = trading_calendar().previous_day
    for at in np.flatnonzero(is_large):
        # After a missing day, the stated return is from another close than the row above.
        is_large[at] = previous_day(series.days[at].item()) == series.days[at - 1].item()
    return np.where(is_large, ratios, 1.0)


def _from_cash(
    series: Series, stated: NDArray[np.float64], scales: NDArray[np.float64]
) -> NDArray[np.float64]:
    # A figure that also stands on the day before is a yearly rate or a yield, and not that day's payout.
    cash = np.where(np.append(0, stated[:-1]) > stated / 2, 0, stated * scales)
    payouts, nights = np.log1p(np.maximum(cash, 0) / series.closes), overnight_moves(series)
    still_shows = np.abs(nights + payouts) < np.abs(nights) / 2
    return np.where((payouts >= _LARGE_PAYOUT) & still_shows, np.exp(payouts), 1.0)
