"""Applies the splits that a file of prices states, unless its vendor has done so."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from newsfactor.errors import InputError
from newsfactor.market.basis import Series
from newsfactor.readers.prices.stated_payouts import adjusted_for, overnight_moves
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Row, Table, name_key

# A column's name tells the vendor. Quandl, Alpha Vantage, Tiingo and CRSP give prices as they were traded,
# while Yahoo's are adjusted already.
_RAW_VENDORS = ("splitratio", "splitcoefficient", "splitfactor", "dlyfacprc", "facpr")
_ADJUSTING_VENDORS = ("stocksplits",)
# Prices overrule the vendor's convention only for a split this large, and an overnight move this small otherwise.
_LARGE_SPLIT, _OVERNIGHT_MOVE = math.log(1.45), 0.05
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)")
_LARGEST_LOG_PRODUCT = math.log(1e12)


class StatedSplits:
    """`are_applied` says that the prices come from an adjusted column, or were divided by a factor."""

    def __init__(
        self, table: Table, number: Callable[[str, int], float], summary: Summary, *, are_applied: bool
    ) -> None:
        self._cell, self._number, self._summary = table.getter("split"), number, summary
        self._column, self._are_applied = name_key(table.name("split")), are_applied

    def ratio(self, row: Row, number: int) -> float:
        """New shares for each old one; 1 on a day with no split."""
        cell = self._cell(row).strip()
        parts = _RATIO.fullmatch(cell)
        ratio = float(parts[1]) / (float(parts[2]) or math.nan) if parts else self._number(cell, number)
        # CRSP's older files count the added shares alone.
        ratio += self._column == "facpr"
        return ratio if 1e-4 <= ratio <= 1e4 else 1.0

    def applied(self, series: Series, ratios: NDArray[np.float64], scales: NDArray[np.float64]) -> Series:
        """`scales` are each day's adjusted close over its other close."""
        if (ratios == 1).all():
            return series
        if np.abs(np.cumsum(np.log(ratios[::-1]))).max() > _LARGEST_LOG_PRODUCT:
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
        series = adjusted_for(series, np.where(is_pending, ratios, 1.0))
        return replace(series, raw_scale=float(series.raw_scale / uncovered))

    def _are_left_out(
        self, series: Series, splits: NDArray[np.float64], scales: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """For each day, whether its split is missing from prices that claim to be adjusted."""
        nights = overnight_moves(series)
        is_in_the_scale = np.abs(np.diff(np.log(scales), prepend=np.nan)) > np.abs(splits) / 2
        still_shows = np.abs(nights + splits) < np.abs(nights) / 2
        is_small = np.abs(splits) <= _LARGE_SPLIT
        is_trusted = is_small & (self._column in _ADJUSTING_VENDORS)
        is_left_out = (splits != 0) & still_shows & ~is_in_the_scale & ~is_trusted
        for day in series.days[is_left_out]:
            message = "splits that the adjusted closes left out were applied"
            self._summary.note("split_convention", message, f"{series.ticker} on {day}")
        return np.asarray(is_left_out)

    def _are_raw(self, series: Series, splits: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each day, whether the prices before it have yet to be divided by its split."""
        nights = overnight_moves(series)
        move_if_adjusted, move_if_raw = np.abs(nights), np.abs(nights + splits)
        if self._column not in (*_RAW_VENDORS, *_ADJUSTING_VENDORS):
            return np.asarray(move_if_raw <= move_if_adjusted)
        vendor_is_raw = self._column in _RAW_VENDORS
        other_move = move_if_adjusted if vendor_is_raw else move_if_raw
        contradicted = (np.abs(splits) > _LARGE_SPLIT) & (other_move < _OVERNIGHT_MOVE)
        for day in series.days[contradicted]:
            message = "splits taken as the prices show them, against their vendor's convention"
            self._summary.note("split_convention", message, f"{series.ticker} on {day}")
        return np.asarray(contradicted != vendor_is_raw)
