"""Applies the splits and large payouts that a file of prices states, unless its vendor has done so."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import PriceSeries
from newsfactor.readers.layouts import name_key
from newsfactor.readers.table import Row, Table

# A column's name tells the vendor. Quandl, Alpha Vantage, Tiingo and CRSP give prices as they were traded,
# while Yahoo's are adjusted already.
_RAW_VENDORS = ("splitratio", "splitcoefficient", "splitfactor", "dlyfacprc", "facpr")
_ADJUSTING_VENDORS = ("stocksplits",)
# Prices overrule the vendor's convention only for a split this large, and an overnight move this small otherwise.
_LARGE_SPLIT, _OVERNIGHT_MOVE = math.log(1.45), 0.05
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)")
_LARGEST_LOG_PRODUCT = math.log(1e12)
# As a log. A smaller one cannot be told from an ordinary night's move, so nothing shows whether it is applied.
_LARGE_PAYOUT = 0.05
_ADJUSTED = "earlier prices were adjusted for a large payout or other action that the file states"


class StatedSplits:
    """`are_applied` says that the prices come from an adjusted column, or were divided by a factor."""

    def __init__(self, table: Table, number: Callable[[str, int], float], *, are_applied: bool) -> None:
        self._cell, self._number, self._summary = table.getter("split"), number, table.summary
        self._column, self._are_applied = name_key(table.name("split")), are_applied

    def ratio(self, row: Row, number: int) -> float:
        """New shares for each old one; 1 on a day with no split."""
        cell = self._cell(row).strip()
        parts = _RATIO.fullmatch(cell)
        ratio = float(parts[1]) / (float(parts[2]) or math.nan) if parts else self._number(cell, number)
        # CRSP's older files count the added shares alone.
        if self._column == "facpr":
            ratio += 1
        return ratio if 1e-4 <= ratio <= 1e4 else 1.0

    def applied(
        self, series: PriceSeries, ratios: NDArray[np.float64], scales: NDArray[np.float64]
    ) -> PriceSeries:
        """`scales` are each day's adjusted close over its other close."""
        if (ratios == 1).all():
            return series
        log_cumulative_ratios = np.cumsum(np.log(ratios[::-1]))
        if np.abs(log_cumulative_ratios).max() > _LARGEST_LOG_PRODUCT:
            raise InputError(
                f"the split ratios of {series.ticker} cannot be right: a day without a split has 1, 0 or nothing"
            )
        vendor_adjusts = self._column in _ADJUSTING_VENDORS
        series = replace(series, split_basis="raw" if self._column in _RAW_VENDORS else "adjusted")
        if self._are_applied:
            is_pending = self._are_left_out(series, np.log(ratios), scales)
            # The first day's adjustment covers the later splits, unless its raw close was adjusted for them too.
            uncovered = ratios.prod() if vendor_adjusts else ratios[0] * ratios[is_pending].prod()
        else:
            is_pending, uncovered = self._are_raw(series, np.log(ratios)), ratios.prod()
        series = _adjusted_for(series, np.where(is_pending, ratios, 1.0))
        return replace(series, raw_scale=float(series.raw_scale / uncovered))

    def _are_left_out(
        self, series: PriceSeries, splits: NDArray[np.float64], scales: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """For each day, whether its split is missing from prices that claim to be adjusted."""
        is_in_the_scale = np.abs(np.diff(np.log(scales), prepend=np.nan)) > np.abs(splits) / 2
        is_small = np.abs(splits) <= _LARGE_SPLIT
        is_trusted = is_small & (self._column in _ADJUSTING_VENDORS)
        is_left_out = (splits != 0) & _still_shows(splits, series) & ~is_in_the_scale & ~is_trusted
        for day in series.days[is_left_out]:
            message = "splits that the adjusted closes left out were applied"
            self._summary.note("split_convention", message, f"{series.ticker} on {day}")
        return np.asarray(is_left_out)

    def _are_raw(self, series: PriceSeries, splits: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each day, whether the prices before it have yet to be divided by its split."""
        nights = _overnight_moves(series)
        move_if_adjusted, move_if_raw = np.abs(nights), np.abs(nights + splits)
        if self._column not in (*_RAW_VENDORS, *_ADJUSTING_VENDORS):
            return np.asarray(move_if_raw <= move_if_adjusted)
        vendor_is_raw = self._column in _RAW_VENDORS
        other_move = move_if_adjusted if vendor_is_raw else move_if_raw
        contradicted = (np.abs(splits) > _LARGE_SPLIT) & (other_move < _OVERNIGHT_MOVE)
        for day in series.days[contradicted]:
            message = "splits taken as the prices show them, against their vendor's convention"
            self._summary.note("split_convention", message, f"{series.ticker} on {day}")
        return np.asarray(~contradicted if vendor_is_raw else contradicted)


class StatedPayouts:
    """CRSP states each day's total return, which covers every kind of payout. Other vendors state the cash."""

    def __init__(self, table: Table, number: Callable[[str, int], float]) -> None:
        self._number, self._summary = number, table.summary
        self._has_returns = "total_return" in table.columns and bool(table.keys & {"prc", "dlyprc"})
        self.are_stated = self._has_returns or "dividend" in table.columns
        self._cell = table.getter("total_return" if self._has_returns else "dividend")

    def value(self, row: Row, number: int) -> float:
        cell = self._cell(row)
        return self._number(cell, number) if cell else math.nan

    def applied(
        self, series: PriceSeries, values: NDArray[np.float64], scales: NDArray[np.float64]
    ) -> PriceSeries:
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
            _adjusted_for(series, ratios), raw_scale=raw_scale, split_basis=series.split_basis or "raw"
        )


def _from_returns(series: PriceSeries, returns: NDArray[np.float64]) -> NDArray[np.float64]:
    # CRSP writes -66 or a letter where it has no return.
    growth = np.where(returns > -1, 1 + returns, np.nan)
    # By how much the total return exceeds that of the closes.
    ratios = growth * series.previous_closes / series.closes
    is_large = np.abs(np.log(ratios)) >= _LARGE_PAYOUT
    previous_day = trading_calendar().previous_day
    for at in np.flatnonzero(is_large):
        # After a missing day, the stated return is from another close than the row above.
        is_large[at] = previous_day(series.days[at].item()) == series.days[at - 1].item()
    return np.where(is_large, ratios, 1.0)


def _from_cash(
    series: PriceSeries, stated: NDArray[np.float64], scales: NDArray[np.float64]
) -> NDArray[np.float64]:
    # A figure that also stands on the day before is a yearly rate or a yield, and not that day's payout.
    day_before = np.append(0, stated[:-1])
    cash = np.where(day_before > stated / 2, 0, stated * scales)
    payouts = np.log1p(np.maximum(cash, 0) / series.closes)
    return np.where((payouts >= _LARGE_PAYOUT) & _still_shows(payouts, series), np.exp(payouts), 1.0)


def _still_shows(log_ratios: NDArray[np.float64], series: PriceSeries) -> NDArray[np.bool_]:
    """For each day, whether adjusting for its action would take away over half of the overnight move."""
    nights = _overnight_moves(series)
    return np.asarray(np.abs(nights + log_ratios) < np.abs(nights) / 2)


def _adjusted_for(series: PriceSeries, ratios: NDArray[np.float64]) -> PriceSeries:
    """With the prices before each day divided by its ratio."""
    from_each_day_on = np.cumprod(ratios[::-1])[::-1]
    after_each_day = from_each_day_on / ratios
    return replace(series, opens=series.opens / after_each_day, closes=series.closes / after_each_day)


def _overnight_moves(series: PriceSeries) -> NDArray[np.float64]:
    """As logs, to the close where there is no open. NaN on the first day."""
    starts = np.where(np.isnan(series.opens), series.closes, series.opens)
    return np.asarray(np.log(starts / series.previous_closes))
