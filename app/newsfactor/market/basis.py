"""Joins new prices to stored ones when the vendor has re-adjusted its history in between.

A series' basis is the set of splits and dividends that it is adjusted for. If only recent days are fetched after a
split, the stored days are on the old basis, and the join would show a return that never happened. The newest
day's basis is the one kept, so a predicted close is in today's dollars.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.records import CorporateAction
from newsfactor.market.trust import reuse_days

# Stored days this close to new ones show whether the two are on one basis.
JOIN_MARGIN = timedelta(days=14)
# Differences below this are rounding.
_SMALLEST_CHANGE = 0.001
# As a log. It is well beyond an ordinary day's move.
_LARGE_ADJUSTMENT = 0.15
_VENDOR_TOLERANCE = 0.02
_EXACT = 1e-5
_SPLIT_RATIOS = np.log([5 / 4, 4 / 3, 3 / 2, 5 / 2, *range(2, 11), 12, 15, 20, 25, 30, 40, 50, 100])


@dataclass(frozen=True)
class Series:
    """One ticker's prices by ascending day. An open is NaN where missing.

    `raw_scale` turns an unadjusted price of the day before the first into this basis, as far as its file says.
    `split_basis` tells of a file that states a split: whether its vendor's earlier files were "raw", or may have
    been "adjusted" for it already.
    """

    ticker: str
    days: NDArray[np.datetime64]
    opens: NDArray[np.float64]
    closes: NDArray[np.float64]
    raw_scale: float = 1.0
    split_basis: Literal["raw", "adjusted"] | None = None

    def scaled(self, factor: float) -> "Series":
        return replace(
            self, opens=self.opens * factor, closes=self.closes * factor, raw_scale=self.raw_scale * factor
        )

    def shared_days(self, other: "Series") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The positions, here and in `other`, of the days that both have."""
        return np.intersect1d(self.days, other.days, assume_unique=True, return_indices=True)[1:]

    def split_at(self, day: date) -> tuple["Series", "Series"]:
        """The prices before that day, and those from it on."""
        is_earlier = self.days < np.datetime64(day)
        return self.select(is_earlier), self.select(~is_earlier)

    def select(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return replace(self, days=self.days[keep], opens=self.opens[keep], closes=self.closes[keep])


@dataclass(frozen=True)
class Join:
    """The factors that put the new prices, and the stored ones before them, on one basis."""

    new_factor: float
    stored_factor: float
    # Stored days that are missing from the new span, rescaled to that basis.
    between: Series


def join(stored: Series, new: Series) -> Join:
    """`stored` holds the days of `new`'s span and a few on either side."""
    in_stored, in_new = stored.shared_days(new)
    before, after = stored.closes[stored.days < new.days[0]], stored.closes[stored.days > new.days[-1]]
    if not len(in_new):
        factor = new.raw_scale if len(before) and not len(after) and _carries_back(new, stored) else 1.0
        return Join(1.0, factor, stored.select(in_stored))

    old, fresh = stored.select(in_stored), new.select(in_new)
    new_factor = 1.0
    if len(after):
        backwards = np.arange(len(in_new))[::-1]
        new_factor = _adjustment_factor(fresh.select(backwards), old.select(backwards))
        if not _is_plausible(new.closes[-1], after[0], new_factor):
            new_factor = 1.0
    fresh = fresh.scaled(new_factor)
    stored_factor = _adjustment_factor(old, fresh)
    if not len(before) or not _is_plausible(before[-1], new.closes[0] * new_factor, stored_factor):
        stored_factor = 1.0

    missing = stored.select((stored.days > new.days[0]) & (stored.days < new.days[-1]))
    missing = missing.select(~np.isin(missing.days, new.days))
    following = np.minimum(np.searchsorted(old.days, missing.days), len(in_new) - 1)
    ratios = fresh.closes / old.closes
    # A missing day moves with its neighbours only if both of them moved alike.
    alike = np.isclose(ratios[following], ratios[np.maximum(following - 1, 0)], rtol=0.01)
    factors = np.where(alike & (np.abs(np.log(ratios[following])) > _SMALLEST_CHANGE), ratios[following], 1.0)
    between = replace(missing, opens=missing.opens * factors, closes=missing.closes * factors)
    return Join(new_factor, stored_factor, between.select(factors != 1))


def _carries_back(new: Series, stored: Series) -> bool:
    """With no day in common, only a split that the file itself states can be carried back."""
    last = np.flatnonzero(stored.days < new.days[0])[-1]
    join_days = np.array([stored.days[last], new.days[0]])
    is_reused = reuse_days(join_days, np.array([stored.closes[last] * new.raw_scale, new.closes[0]]))
    # Across a long gap, an adjusted close alone does not show that the stored prices lack its adjustment.
    if is_reused or (np.diff(join_days)[0] > JOIN_MARGIN and new.split_basis is None):
        return False
    night = np.log((new.closes[0] if np.isnan(new.opens[0]) else new.opens[0]) / stored.closes[last])
    change = np.log(new.raw_scale)
    explains_gap = bool(abs(night - change) < abs(night))
    if abs(change) > _LARGE_ADJUSTMENT:
        return explains_gap
    # A small split looks like an ordinary overnight move, so the vendor's convention comes first.
    return new.split_basis == "raw" or (new.split_basis == "adjusted" and explains_gap)


def with_stored_opens(new: Series, stored: Series, *, rebased: bool) -> Series:
    """Fills missing opens from the stored ones, which follow a change of basis but not a corrected close."""
    in_stored, in_new = stored.shared_days(new)
    kept = stored.opens[in_stored] * _basis_ratios(stored.closes[in_stored], new.closes[in_new], rebased)
    opens = new.opens.copy()
    opens[in_new] = np.where(np.isnan(opens[in_new]), kept, opens[in_new])
    return replace(new, opens=opens)


def basis_changes(stored: Series, new: Series, joined: Join) -> dict[date, float]:
    """The stored days that `new` puts on another basis, each with its factor."""
    in_stored, in_new = stored.shared_days(new)
    ratios = _basis_ratios(stored.closes[in_stored], new.closes[in_new], joined.stored_factor != 1)
    return _by_day(new.days[in_new], ratios) | close_ratios(stored, joined.between)


def close_ratios(source: Series, target: Series) -> dict[date, float]:
    """From one's closes to the other's, on the days where they differ by more than rounding."""
    in_source, in_target = source.shared_days(target)
    return _by_day(source.days[in_source], target.closes[in_target] / source.closes[in_source])


def _by_day(days: NDArray[np.datetime64], ratios: NDArray[np.float64]) -> dict[date, float]:
    changed = np.abs(np.log(ratios)) > _SMALLEST_CHANGE
    return dict(zip(days[changed].tolist(), ratios[changed].tolist(), strict=True))


def _basis_ratios(old: NDArray[np.float64], new: NDArray[np.float64], rebased: bool) -> NDArray[np.float64]:
    """New closes over old ones, but 1 for a close that changed unlike its neighbours, and so was corrected."""
    ratios = new / old
    steady = np.abs(np.diff(np.log(ratios), prepend=np.nan, append=np.nan)) < _SMALLEST_CHANGE
    return np.where(rebased | steady[:-1] | steady[1:], ratios, 1)


def _adjustment_factor(source: Series, target: Series) -> float:
    """The factor from one basis to the other on their first day; 1 if that day was merely corrected.

    A change of basis moves the open, or else the next day's close, just as it moves the close.
    """
    changes = np.log(target.closes[:2] / source.closes[:2])
    change, open_change = changes[0], np.log(target.opens[0] / source.opens[0])
    if abs(change) < _SMALLEST_CHANGE:
        return 1.0
    split = np.sign(change) * _SPLIT_RATIOS[np.abs(_SPLIT_RATIOS - abs(change)).argmin()]
    is_split = abs(change - split) < _SMALLEST_CHANGE
    if abs(change) > _LARGE_ADJUSTMENT:
        corroborated = any(abs(other - change) < _VENDOR_TOLERANCE for other in (*changes[1:], open_change))
        confirmed = corroborated or (is_split and np.isnan(open_change))
    else:
        # A small correction can move two prices about alike; only a dividend lowers them exactly alike.
        rounding = min(0.01 / min(source.closes[0], target.closes[0]), abs(change) / 4)
        exact = change < 0 and source.opens[0] != source.closes[0] and abs(open_change - change) < _EXACT
        confirmed = exact or (len(changes) > 1 and abs(changes[1] - change) < rounding + _EXACT)
    if not confirmed:
        return 1.0
    return float(f"{np.exp(split):.15g}") if is_split else float(target.closes[0] / source.closes[0])


def _is_plausible(price: float, next_price: float, factor: float) -> bool:
    """Whether to scale `price`. Prices cannot contradict a small factor, but a large one must show as a jump."""
    return not is_large_adjustment(factor) or explains_jump(price, next_price, factor)


def explains_jump(price: float, next_price: float, factor: float) -> bool:
    """Whether the factor is large, and scaling `price` by it brings it closer to the next day's."""
    step, change = np.log(next_price / price), np.log(factor)
    return is_large_adjustment(factor) and bool(abs(step - change) < abs(step))


def is_large_adjustment(factor: float) -> bool:
    """Whether it changes prices by more than about 15%, so that they show if it has been applied."""
    return bool(abs(np.log(factor)) > _LARGE_ADJUSTMENT)


def adjusted(raw: Series, actions: Iterable[CorporateAction]) -> Series:
    """Back-adjusts traded prices to their last day. An action with a later ex-date is not applied yet."""
    # What each day's actions multiply all earlier prices by.
    steps = np.ones(len(raw.days))
    # Splits first: a dividend of the same day is paid on the new shares.
    for action in sorted(actions, key=lambda action: action.kind != "split"):
        day = int(np.searchsorted(raw.days, np.datetime64(action.ex_date)))
        if not 0 < day < len(raw.days):
            continue
        close_before = raw.closes[day - 1] * steps[day]
        if action.kind == "split" and _is_plausible(close_before, raw.closes[day], 1 / action.value):
            steps[day] /= action.value
        elif action.kind == "dividend" and action.value < close_before:
            steps[day] *= 1 - action.value / close_before
    later_steps = np.append(np.cumprod(steps[:0:-1])[::-1], 1.0)
    return replace(raw, opens=raw.opens * later_steps, closes=raw.closes * later_steps)
