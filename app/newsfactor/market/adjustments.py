"""Works out the adjustment factors that put a ticker's bars and quotes on one basis. The stored ones never change.

- A price's basis is the splits, dividends and spin-offs that it is adjusted for. One "as traded" is not adjusted.
- A delivery is the bars that came together. Within one, a ticker's bars are on one basis, or all as traded.
- A day's adjustment factor multiplies all prices before that day, and so puts them on that day's basis.

Between bars as traded, the factor comes from the corporate actions. An adjusted bar does not say what it is adjusted
for, so where two deliveries meet, the factor comes from a day that both gave. Without such a day, it comes from
what the later file stated, or else from the actions that the prices bear out. Either way it depends only on what is
stored around that day.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import accumulate, pairwise
from math import isnan, log, nan, prod
from operator import attrgetter, mul
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.records import CorporateAction, SplitBasis, in_order_of_effect

# Bars this close in time are at about the same level, so a split between them shows.
NEARBY = timedelta(days=14)
# Relative differences below this may be rounding to cents.
ROUNDING = 0.001

# As a log. It is well beyond an ordinary day's move.
_LARGE_ADJUSTMENT = 0.15
# Two log moves are about alike within the first of these, and exactly alike within the second.
_VENDOR_TOLERANCE, _EXACT = 0.02, 1e-5
_FLOATING_POINT_ERROR = 1e-12
_CENT = 0.01
_SPLIT_RATIOS = (5 / 4, 4 / 3, 3 / 2, 5 / 2, *range(2, 11), 12, 15, 20, 25, 30, 40, 50, 100)
# A smaller one could not be told from a move before the open.
_SMALLEST_SPLIT_IN_QUOTES = 1.35


class StoredBar(NamedTuple):
    """As it came, with its basis. `open` is NaN where missing, and `received` is None if it is not known.

    The last two are those of the `PriceSeries` that began with this bar.
    """

    day: date
    open: float
    close: float
    delivery: int
    as_traded: bool
    received: date | None
    raw_scale: float = 1.0
    split_basis: SplitBasis | None = None

    @property
    def first_price(self) -> float:
        return self.close if isnan(self.open) else self.open

    def is_unadjusted_for(self, action: CorporateAction) -> bool:
        """Whether that is certain, for an action after the bar's day."""
        return self.as_traded or (self.received or date.max) < action.ex_date


# The bars that have come for one ticker and day, oldest first. The last one counts.
Versions = Sequence[StoredBar]


def is_large_adjustment(factor: float) -> bool:
    """Whether it changes prices by more than about 15%, so that they show if it has been applied."""
    return abs(log(factor)) > _LARGE_ADJUSTMENT


def explains_jump(price: float, next_price: float, factor: float) -> bool:
    return is_large_adjustment(factor) and _narrows_gap(price, next_price, factor)


def _is_plausible(price: float, next_price: float, factor: float) -> bool:
    """Prices cannot contradict a small factor, but a large one must show as a jump."""
    return not is_large_adjustment(factor) or _narrows_gap(price, next_price, factor)


def _narrows_gap(price: float, next_price: float, factor: float) -> bool:
    """Whether scaling `price` by the factor brings it closer to the next."""
    return abs(log(next_price / (price * factor))) < abs(log(next_price / price))


def adjustment_factors(days: Sequence[Versions], actions: Sequence[CorporateAction]) -> dict[date, float]:
    """For one ticker's ascending days, those whose factor is not 1.

    Each factor depends on the two days before its own, and the one after.
    """
    actions = in_order_of_effect(actions)
    padded: list[Versions] = [(), *days, ()]
    factors = {}
    for before, earlier, later, after in zip(padded, padded[1:], padded[2:], padded[3:], strict=False):
        factor = _factor_between(earlier, later, before, after, actions)
        if abs(factor - 1) > _FLOATING_POINT_ERROR:
            factors[later[-1].day] = factor
    return factors


def _factor_between(
    earlier: Versions, later: Versions, before: Versions, after: Versions, actions: Sequence[CorporateAction]
) -> float:
    """From the basis of one day's bar to that of the next. `before` and `after` are the days on either side."""
    earlier_bar, later_bar = earlier[-1], later[-1]
    if earlier_bar.as_traded and later_bar.as_traded:
        return _factor_from_actions(earlier_bar, later_bar, actions)
    if earlier_bar.delivery == later_bar.delivery:
        return 1.0

    # If the newer of the two replaced a bar, its day is known on both bases. The factor is then the one that held
    # for the replaced bar, times the change that its replacement brought.
    if later_bar.delivery > earlier_bar.delivery and len(later) > 1:
        old_factor = _factor_between(earlier, later[:-1], before, after, actions)
        change = _newest_change_of_basis(later, neighbour=after)
    elif earlier_bar.delivery > later_bar.delivery and len(earlier) > 1:
        old_factor = _factor_between(earlier[:-1], later, before, after, actions)
        # The earlier bar has moved away from the later one's basis, so the factor takes it back.
        change = 1 / _newest_change_of_basis(earlier, neighbour=before)
    else:
        return _factor_without_overlap(earlier_bar, later_bar, actions)
    is_borne_out = _is_plausible(earlier_bar.close * old_factor, later_bar.close, change)
    return old_factor * change if is_borne_out else old_factor


def _factor_from_actions(earlier: StoredBar, later: StoredBar, actions: Sequence[CorporateAction]) -> float:
    """Those between the two bars, unless the prices contradict them."""
    first, last = (bisect_right(actions, bar.day, key=attrgetter("ex_date")) for bar in (earlier, later))
    factor = 1.0
    for action in actions[first:last]:
        close = earlier.close * factor
        # With no price for what was spun off, the overnight fall is the best measure of it.
        ex_price = action.price_after(close) if action.value else min(later.first_price, close)
        action_factor = ex_price / close
        if action_factor <= 0:
            continue
        if earlier.is_unadjusted_for(action):
            are_far_apart = later.day - earlier.day > NEARBY
            applies = are_far_apart or _is_plausible(close, later.close, action_factor)
        else:
            applies = bool(action.value) and explains_jump(close, later.close, action_factor)
        if applies:
            factor *= action_factor
    return factor


def _factor_without_overlap(
    earlier: StoredBar, later: StoredBar, actions: Sequence[CorporateAction]
) -> float:
    """Between two deliveries that have no day in common."""
    if stated := _stated_factor(earlier, later):
        return stated
    factor = _factor_from_actions(earlier, later, actions)
    if later.day - earlier.day > NEARBY:
        return factor

    # Only one of the two may be adjusted for the splits that have come since. A jump between them shows it.
    last_received = max(earlier.received or later.day, later.received or later.day)
    later_splits = [
        action.value
        for action in actions
        if action.kind == "split" and later.day < action.ex_date <= last_received
    ]
    jump = later.first_price / (earlier.close * factor)
    explanations = [
        change
        for ratio in accumulate(later_splits, mul)
        for change in (ratio, 1 / ratio)
        if is_large_adjustment(change) and not is_large_adjustment(jump / change)
    ]
    closest = min([1.0, *explanations], key=lambda change: abs(log(jump / change)))
    return factor * float(closest)


def _stated_factor(earlier: StoredBar, later: StoredBar) -> float | None:
    """The adjustment that the later bar's file says it has made, if the earlier bar lacks it."""
    stated = later.raw_scale
    # Across a long gap, an adjusted close alone does not show that the earlier prices lack its adjustment.
    if stated == 1 or (later.day - earlier.day > NEARBY and later.split_basis is None):
        return None
    shows_in_prices = _narrows_gap(earlier.close, later.first_price, stated)
    if is_large_adjustment(stated):
        applies = shows_in_prices
    else:
        # A small split looks like an ordinary overnight move, so the vendor's convention comes first.
        applies = later.split_basis == "raw" or (later.split_basis == "adjusted" and shows_in_prices)
    return stated if applies else None


def _newest_change_of_basis(versions: Versions, neighbour: Versions) -> float:
    """From the bar that a day's newest one replaced. `neighbour` is the day beside it."""
    replaced, newest = versions[-2:]
    neighbour_moves = (
        log(new.close / old.close) for old, new in pairwise(neighbour) if new.delivery == newest.delivery
    )
    return _change_of_basis(replaced, newest, next(neighbour_moves, nan))


def _change_of_basis(old: StoredBar, new: StoredBar, neighbour_move: float = nan) -> float:
    """The factor from one bar of a day to another; 1 if the day was merely corrected.

    A change of basis moves the open, or else a neighbouring day's close, just as it moves the close. Moves are logs,
    and `neighbour_move` is NaN if the same delivery replaced no bar of that day.
    """
    if old.as_traded and new.as_traded:
        return 1.0
    ratio = new.close / old.close
    close_move, open_move = log(ratio), log(new.open / old.open)
    # A correction can move two prices about alike; only an adjustment moves them exactly alike.
    if old.open != old.close and abs(open_move - close_move) < min(_EXACT, abs(close_move) * ROUNDING):
        return ratio
    split = _split_near(ratio)
    if is_large_adjustment(ratio):
        has_witness = any(abs(move - close_move) < _VENDOR_TOLERANCE for move in (neighbour_move, open_move))
        is_rebased = has_witness or (split is not None and isnan(open_move))
    else:
        rounding_error = min(_CENT / min(old.close, new.close), abs(close_move) / 4)
        is_rebased = abs(close_move) > ROUNDING and abs(neighbour_move - close_move) < rounding_error + _EXACT
    return (split or ratio) if is_rebased else 1.0


def _split_near(ratio: float) -> float | None:
    """Adjusted prices are often rounded, but a split's ratio is exact."""
    splits = (each if ratio > 1 else 1 / each for each in _SPLIT_RATIOS)
    return next((split for split in splits if abs(split / ratio - 1) < ROUNDING), None)


def cumulative_factors(tickers: pd.Series, days: pd.Series, factors: pd.DataFrame) -> NDArray[np.float64]:
    """For each ticker and day, the product of its later factors, which have a `ticker`, `day` and `factor`."""
    if factors.empty:
        return np.ones(len(days))
    adjusted_tickers = pd.Index(factors["ticker"].unique())

    def search_keys(tickers: pd.Series, days: pd.Series) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each ticker's number, and that with the day in one integer, so that one search serves all tickers."""
        codes, distinct = pd.factorize(tickers)
        numbers = adjusted_tickers.get_indexer(distinct)[codes]
        return numbers, numbers * 2**32 + days.to_numpy("datetime64[D]").astype(np.int64)

    factor_tickers, factor_keys = search_keys(factors["ticker"], factors["day"])
    order = np.argsort(factor_keys)
    factor_tickers, factor_keys = factor_tickers[order], factor_keys[order]
    newest_first = factors["factor"].iloc[order[::-1]]
    # Each factor times all later ones of its ticker.
    products = newest_first.groupby(factor_tickers[::-1]).cumprod().to_numpy()[::-1]

    asked_tickers, asked_keys = search_keys(tickers, days)
    next_factor = np.searchsorted(factor_keys, asked_keys, side="right").clip(max=len(order) - 1)
    has_later_factor = (factor_tickers[next_factor] == asked_tickers) & (
        factor_keys[next_factor] > asked_keys
    )
    return np.where(has_later_factor, products[next_factor], 1.0)


class QuotedSession(NamedTuple):
    """One ticker's morning, from which a quote's cumulative factor follows.

    `previous` are the bars of the day before. `previous_factor` is that day's cumulative factor, and `own_factor`
    that of the session's day. `actions` are the session's, and prices are adjusted for them once it `has_bar`.
    """

    previous: Versions
    previous_factor: float
    own_factor: float
    actions: Sequence[CorporateAction]
    has_bar: bool

    def quote_factor(self, price: float, delivery: int, previous_close: float, is_live: bool) -> float:
        """`delivery` is the newest that had come when the quote did. `previous_close` is the quote's own, or NaN."""
        if not self.previous:
            return self.own_factor
        adjusted_close = self.previous[-1].close * self.previous_factor
        if not isnan(previous_close) and not self.previous[-1].as_traded:
            ex_close = adjusted_close if self.has_bar else _after_actions(adjusted_close, self.actions)
            return ex_close / previous_close

        # A quote is as traded if any bar is, and otherwise on the basis of the bar that it found, or of the first.
        as_traded = [version for version, bar in enumerate(self.previous) if bar.as_traded]
        already_stored = [version for version, bar in enumerate(self.previous) if bar.delivery <= delivery]
        factor = self._factor_on_basis_of(max(as_traded or already_stored, default=0))
        if is_live and as_traded:
            return factor
        # A file's quotes may be on the other side of a split, which their level shows.
        for alternative in (1.0, self._factor_on_basis_of(0)):
            is_a_split_apart = abs(log(alternative / factor)) > log(_SMALLEST_SPLIT_IN_QUOTES)
            if is_a_split_apart and not is_large_adjustment(price * alternative / adjusted_close):
                return alternative
        return factor

    def _factor_on_basis_of(self, version: int) -> float:
        """For a quote that is on the basis of that one of the previous day's bars."""
        bar = self.previous[version]
        if self.previous[-1].as_traded and bar.as_traded:
            return self.own_factor
        change_since = prod(
            # With no open, a correction cannot be told apart. The quote then keeps the move that it showed.
            new.close / old.close if isnan(new.open) else _change_of_basis(old, new)
            for old, new in pairwise(self.previous[version:])
        )
        # The quote is from after its own day's actions, for which the close has been adjusted since.
        not_in_bar = [
            action
            for action in self.actions
            if bar.is_unadjusted_for(action) or (bar.received == action.ex_date and change_since != 1)
        ]
        ex_close = _after_actions(bar.close, not_in_bar) if self.has_bar else bar.close
        return self.previous_factor * change_since * bar.close / ex_close


def _after_actions(close: float, actions: Iterable[CorporateAction]) -> float:
    for action in in_order_of_effect(actions):
        if action.price_after(close) > 0:
            close = action.price_after(close)
    return close
