"""Puts raw prices on the basis of their newest day, as an adjusted close is."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from newsfactor.market.basis import Series
from newsfactor.market.records import CorporateAction

# A split larger than this stands out from an ordinary night, so the prices can vouch for it.
_PLAIN_SPLIT = 0.15


def adjusted(raw: Series, actions: Iterable[CorporateAction]) -> Series:
    """An action whose ex-date is after the last bar waits for the pull that brings that day."""
    # What each day's actions multiply all earlier prices by.
    steps = np.ones(len(raw.days))
    # Splits first: a dividend of the same day is paid on the new shares.
    for action in sorted(actions, key=lambda action: action.kind != "split"):
        day = int(np.searchsorted(raw.days, np.datetime64(action.ex_date)))
        if not 0 < day < len(raw.days):
            continue
        close_before = raw.closes[day - 1] * steps[day]
        if action.kind == "split" and _shows_split(close_before, raw.closes[day], action.value):
            steps[day] /= action.value
        elif action.kind == "dividend" and action.value < close_before:
            steps[day] *= 1 - action.value / close_before
    later_steps = np.append(np.cumprod(steps[:0:-1])[::-1], 1.0)
    return replace(raw, opens=raw.opens * later_steps, closes=raw.closes * later_steps)


def _shows_split(before: float, after: float, ratio: float) -> bool:
    move, split = np.log(after / before), np.log(ratio)
    return bool(abs(split) <= _PLAIN_SPLIT or abs(move + split) < abs(move))
