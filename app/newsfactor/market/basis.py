"""Joins new prices to stored ones when the vendor has re-adjusted its history in between.

After a split or a dividend a vendor scales all earlier prices. If only recent days are fetched again, the stored
days before them are on the old basis, and the seam would show a return that never happened. The newest day's
basis is the one kept, so a predicted close is in today's dollars.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.records import CorporateAction
from newsfactor.market.trust import reuse_days

# Stored days this close to new ones show whether the two are on one basis.
SEAM = timedelta(days=14)
# Differences below this are rounding.
_SMALLEST_CHANGE = 0.001
# Above this a change of basis is larger than an ordinary day's move, so the seam itself can vouch for it.
_PLAIN_CHANGE = 0.15
_VENDORS_DIFFER = 0.02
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

    def select(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return replace(self, days=self.days[keep], opens=self.opens[keep], closes=self.closes[keep])


@dataclass(frozen=True)
class Join:
    """What to multiply by: the new prices, and the stored ones from before them."""

    new_factor: float
    stored_factor: float
    # Stored days among the new ones that these lack, brought onto the joined basis.
    between: Series


def join(stored: Series, new: Series) -> Join:
    """`stored` holds the days of `new`'s span and a few on either side."""
    _, in_stored, in_new = np.intersect1d(stored.days, new.days, assume_unique=True, return_indices=True)
    before, after = stored.closes[stored.days < new.days[0]], stored.closes[stored.days > new.days[-1]]
    if not len(in_new):
        factor = new.raw_scale if len(before) and not len(after) and _carries_back(new, stored) else 1.0
        return Join(1.0, factor, stored.select(in_stored))

    old, fresh = stored.select(in_stored), new.select(in_new)
    new_factor = 1.0
    if len(after):
        backwards = np.arange(len(in_new))[::-1]
        new_factor = _change(fresh.select(backwards), old.select(backwards))
        if not _smooths(new.closes[-1], after[0], new_factor):
            new_factor = 1.0
    fresh = fresh.scaled(new_factor)
    stored_factor = _change(old, fresh)
    if not len(before) or not _smooths(before[-1], new.closes[0] * new_factor, stored_factor):
        stored_factor = 1.0

    lacking = stored.select((stored.days > new.days[0]) & (stored.days < new.days[-1]))
    lacking = lacking.select(~np.isin(lacking.days, new.days))
    following = np.minimum(np.searchsorted(old.days, lacking.days), len(in_new) - 1)
    ratios = fresh.closes / old.closes
    # A lacking day moves with its neighbours only if both of them moved alike.
    alike = np.isclose(ratios[following], ratios[np.maximum(following - 1, 0)], rtol=0.01)
    factors = np.where(alike & (np.abs(np.log(ratios[following])) > _SMALLEST_CHANGE), ratios[following], 1.0)
    between = replace(lacking, opens=lacking.opens * factors, closes=lacking.closes * factors)
    return Join(new_factor, stored_factor, between.select(factors != 1))


def _carries_back(new: Series, stored: Series) -> bool:
    """With no day in common, only a split that the file itself states can be carried back."""
    last = np.flatnonzero(stored.days < new.days[0])[-1]
    seam_days = np.array([stored.days[last], new.days[0]])
    is_reused = reuse_days(seam_days, np.array([stored.closes[last] * new.raw_scale, new.closes[0]]))
    # Across a long gap, an adjusted close alone does not show that the stored prices lack its adjustment.
    if is_reused or (np.diff(seam_days)[0] > SEAM and new.split_basis is None):
        return False
    night = np.log((new.closes[0] if np.isnan(new.opens[0]) else new.opens[0]) / stored.closes[last])
    change = np.log(new.raw_scale)
    closes_the_gap = bool(abs(night - change) < abs(night))
    if abs(change) > _PLAIN_CHANGE:
        return closes_the_gap
    # The gap cannot vouch for a small split, so the vendor's convention comes first.
    return new.split_basis == "raw" or (new.split_basis == "adjusted" and closes_the_gap)


def with_stored_opens(new: Series, stored: Series, *, rebased: bool) -> Series:
    """Fills missing opens from the stored ones, which follow a change of basis but not a corrected close."""
    _, in_stored, in_new = np.intersect1d(stored.days, new.days, assume_unique=True, return_indices=True)
    ratios = new.closes[in_new] / stored.closes[in_stored]
    steady = np.abs(np.diff(np.log(ratios), prepend=np.nan, append=np.nan)) < _SMALLEST_CHANGE
    kept = stored.opens[in_stored] * np.where(rebased | steady[:-1] | steady[1:], ratios, 1)
    opens = new.opens.copy()
    opens[in_new] = np.where(np.isnan(opens[in_new]), kept, opens[in_new])
    return replace(new, opens=opens)


def _change(source: Series, target: Series) -> float:
    """The factor from one basis to the other on their first day; 1 if that day was merely corrected.

    A change of basis moves the open, or else the next day's close, just as it moves the close.
    """
    changes = np.log(target.closes[:2] / source.closes[:2])
    change, open_change = changes[0], np.log(target.opens[0] / source.opens[0])
    if abs(change) < _SMALLEST_CHANGE:
        return 1.0
    split = np.sign(change) * _SPLIT_RATIOS[np.abs(_SPLIT_RATIOS - abs(change)).argmin()]
    is_split = abs(change - split) < _SMALLEST_CHANGE
    if abs(change) > _PLAIN_CHANGE:
        witnessed = any(abs(witness - change) < _VENDORS_DIFFER for witness in (*changes[1:], open_change))
        confirmed = witnessed or (is_split and np.isnan(open_change))
    else:
        # A small correction can move two prices about alike; only a dividend lowers them exactly alike.
        rounding = min(0.01 / min(source.closes[0], target.closes[0]), abs(change) / 4)
        exact = change < 0 and source.opens[0] != source.closes[0] and abs(open_change - change) < _EXACT
        confirmed = exact or (len(changes) > 1 and abs(changes[1] - change) < rounding + _EXACT)
    if not confirmed:
        return 1.0
    return float(f"{np.exp(split):.15g}") if is_split else float(target.closes[0] / source.closes[0])


def _smooths(price: float, neighbour: float, factor: float) -> bool:
    """Whether scaling `price` may be right: a large factor must bring it closer to the next day's."""
    return not is_plain(factor) or plainly_smooths(price, neighbour, factor)


def plainly_smooths(price: float, neighbour: float, factor: float) -> bool:
    """Whether the factor is plain, and brings `price` closer to the next day's."""
    step, change = np.log(neighbour / price), np.log(factor)
    return is_plain(factor) and bool(abs(step - change) < abs(step))


def is_plain(factor: float) -> bool:
    """Whether prices alone can show if it has been applied."""
    return bool(abs(np.log(factor)) > _PLAIN_CHANGE)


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
        if action.kind == "split" and _smooths(close_before, raw.closes[day], 1 / action.value):
            steps[day] /= action.value
        elif action.kind == "dividend" and action.value < close_before:
            steps[day] *= 1 - action.value / close_before
    later_steps = np.append(np.cumprod(steps[:0:-1])[::-1], 1.0)
    return replace(raw, opens=raw.opens * later_steps, closes=raw.closes * later_steps)
