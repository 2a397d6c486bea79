"""Adjusts bars and quotes for splits, dividends and spin-offs. The stored ones never change.

An adjustment is a factor for all prices before some day. Between bars as traded, it comes from the corporate
actions. An adjusted bar does not say what it is adjusted for, so where two deliveries meet, it comes from a day that
both gave. Either way it depends only on what is stored around that day.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import accumulate, pairwise
from math import isnan, log, prod
from operator import attrgetter, mul
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.records import CorporateAction, Price, in_order_of_effect

# As a log. It is well beyond an ordinary day's move.
_LARGE_ADJUSTMENT = 0.15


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

    def prices(self) -> list[Price]:
        rows = zip(self.days.tolist(), self.opens.tolist(), self.closes.tolist(), strict=True)
        return [Price(day, self.ticker, None if isnan(open_) else open_, close) for day, open_, close in rows]

    def shared_days(self, other: "Series") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The positions, here and in `other`, of the days that both have."""
        return np.intersect1d(self.days, other.days, assume_unique=True, return_indices=True)[1:]

    def split_at(self, day: date) -> tuple["Series", "Series"]:
        """The prices before that day, and those from it on."""
        is_earlier = self.days < np.datetime64(day)
        return self.select(is_earlier), self.select(~is_earlier)

    def select(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return replace(self, days=self.days[keep], opens=self.opens[keep], closes=self.closes[keep])


def series_by_ticker(rows: pd.DataFrame, tickers: Iterable[str]) -> dict[str, Series]:
    """From the columns `day`, `ticker`, `open` and `close`. An empty one for a ticker that has no rows."""
    rows = rows.sort_values("day")
    columns = rows["day"].to_numpy("datetime64[D]"), rows["open"].to_numpy(), rows["close"].to_numpy()
    positions = rows.groupby("ticker").indices
    return {
        ticker: Series(ticker, *columns).select(positions.get(ticker, np.arange(0))) for ticker in tickers
    }


def is_large_adjustment(factor: float) -> bool:
    """Whether it changes prices by more than about 15%, so that they show if it has been applied."""
    return abs(log(factor)) > _LARGE_ADJUSTMENT


def narrows_gap(price: float, next_price: float, factor: float) -> bool:
    """Whether scaling `price` by the factor brings it closer to the next."""
    return abs(log(next_price / (price * factor))) < abs(log(next_price / price))


def explains_jump(price: float, next_price: float, factor: float) -> bool:
    return is_large_adjustment(factor) and narrows_gap(price, next_price, factor)


def is_plausible(price: float, next_price: float, factor: float) -> bool:
    """Prices cannot contradict a small factor, but a large one must show as a jump."""
    return not is_large_adjustment(factor) or narrows_gap(price, next_price, factor)


# Bars this close in time are at about the same level, so a split between them shows.
NEARBY = timedelta(days=14)
# Differences below this may be rounding to cents.
ROUNDING = 0.001
_VENDOR_TOLERANCE = 0.02
_EXACT = 1e-5
_SPLIT_RATIOS = (5 / 4, 4 / 3, 3 / 2, 5 / 2, *range(2, 11), 12, 15, 20, 25, 30, 40, 50, 100)


class StoredBar(NamedTuple):
    """As it came, with its basis. `open` is NaN where missing, and `received` is None if it is not known.

    The last two are those of the `Series` that began with this bar.
    """

    day: date
    open: float
    close: float
    delivery: int
    as_traded: bool
    received: date | None
    raw_scale: float = 1.0
    split_basis: Literal["raw", "adjusted"] | None = None

    def lacks(self, action: CorporateAction) -> bool:
        """Whether it is certain that the bar is not adjusted for this later action."""
        return self.as_traded or (self.received or date.max) < action.ex_date


# The bars that have come for one ticker and day, oldest first. The last one counts.
Versions = Sequence[StoredBar]


def adjustments(days: Sequence[Versions], actions: Sequence[CorporateAction]) -> dict[date, float]:
    """For one ticker's ascending days. Each factor depends on the two days before its own, and the one after."""
    actions = in_order_of_effect(actions)
    padded: list[Versions] = [(), *days, ()]
    factors = {
        later[-1].day: _factor(earlier, later, before, after, actions)
        for before, earlier, later, after in zip(padded, padded[1:], padded[2:], padded[3:], strict=False)
    }
    return {day: factor for day, factor in factors.items() if abs(factor - 1) > 1e-12}


def scales(tickers: pd.Series, days: pd.Series, factors: pd.DataFrame) -> NDArray[np.float64]:
    """For each ticker and day, the product of its later adjustments, which have a `ticker`, `day` and `factor`."""
    if factors.empty:
        return np.ones(len(days))
    adjusted = pd.Index(factors["ticker"].unique())

    def keys(tickers: pd.Series, days: pd.Series) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        # Ticker and day in one number, so that one search serves all tickers.
        codes, distinct = pd.factorize(tickers)
        numbers = adjusted.get_indexer(distinct)[codes]
        return numbers, numbers * 2**32 + days.to_numpy("datetime64[D]").astype(np.int64)

    owners, factor_keys = keys(factors["ticker"], factors["day"])
    order = np.argsort(factor_keys)
    newest_first = order[::-1]
    products = factors["factor"].iloc[newest_first].groupby(owners[newest_first]).cumprod().to_numpy()[::-1]
    asked, asked_keys = keys(tickers, days)
    following = np.searchsorted(factor_keys[order], asked_keys, side="right").clip(max=len(order) - 1)
    is_later = (owners[order][following] == asked) & (factor_keys[order][following] > asked_keys)
    return np.where(is_later, products[following], 1.0)


def _factor(
    earlier: Versions, later: Versions, before: Versions, after: Versions, actions: Sequence[CorporateAction]
) -> float:
    """From the basis of one day's bar to that of the next. `before` and `after` are the days on either side."""
    one, other = earlier[-1], later[-1]
    if one.as_traded and other.as_traded:
        return _by_actions(one, other, actions)
    if one.delivery == other.delivery:
        return 1.0
    # The newer of the two replaced a bar, for which the factor can be found in the same way.
    if other.delivery > one.delivery and len(later) > 1:
        so_far = _factor(earlier, later[:-1], before, after, actions)
        change = change_of_basis(later[-2], other, _change_by(other.delivery, after))
    elif one.delivery > other.delivery and len(earlier) > 1:
        so_far = _factor(earlier[:-1], later, before, after, actions)
        change = 1 / change_of_basis(earlier[-2], one, _change_by(one.delivery, before))
    else:
        return _as_stated(one, other) or _with_later_splits(
            _by_actions(one, other, actions), one, other, actions
        )
    return so_far * change if is_plausible(one.close * so_far, other.close, change) else so_far


def _by_actions(one: StoredBar, other: StoredBar, actions: Sequence[CorporateAction]) -> float:
    """Those between the two bars, unless the prices contradict them."""
    first, last = (bisect_right(actions, bar.day, key=attrgetter("ex_date")) for bar in (one, other))
    factor = 1.0
    for action in actions[first:last]:
        close = one.close * factor
        # With no price for what was spun off, the overnight fall is the best measure of it.
        step = action.price_after(close) / close if action.value else min(_opening(other) / close, 1.0)
        if step <= 0:
            continue
        if one.lacks(action):
            is_due = other.day - one.day > NEARBY or is_plausible(close, other.close, step)
        else:
            is_due = bool(action.value) and explains_jump(close, other.close, step)
        factor *= step if is_due else 1.0
    return factor


def _with_later_splits(
    factor: float, one: StoredBar, other: StoredBar, actions: Sequence[CorporateAction]
) -> float:
    """Of two bars with no day in common, only one may be adjusted for the splits since. A jump shows it."""
    if other.day - one.day > NEARBY:
        return factor
    known_by = max(one.received or other.day, other.received or other.day)
    ratios = [each.value for each in actions if each.kind == "split" and other.day < each.ex_date <= known_by]
    jump = _opening(other) / (one.close * factor)
    fitting = [
        change
        for ratio in accumulate(ratios, mul)
        for change in (ratio, 1 / ratio)
        if is_large_adjustment(change) and not is_large_adjustment(jump / change)
    ]
    return factor * float(min([1.0, *fitting], key=lambda change: abs(log(jump / change))))


def _as_stated(one: StoredBar, other: StoredBar) -> float | None:
    """The adjustment that the later bar's file says it has made, if the earlier bar lacks it."""
    scale = other.raw_scale
    # Across a long gap, an adjusted close alone does not show that the earlier prices lack its adjustment.
    if scale == 1 or (other.day - one.day > NEARBY and other.split_basis is None):
        return None
    shows = narrows_gap(one.close, _opening(other), scale)
    if is_large_adjustment(scale):
        return scale if shows else None
    # A small split looks like an ordinary overnight move, so the vendor's convention comes first.
    return scale if other.split_basis == "raw" or (other.split_basis == "adjusted" and shows) else None


def change_of_basis(old: StoredBar, new: StoredBar, next_change: float = np.nan) -> float:
    """The factor from one bar of a day to another; 1 if the day was merely corrected.

    A change of basis moves the open, or else a neighbouring day's close, just as it moves the close. `next_change`
    is the log of that neighbour's move.
    """
    ratio = new.close / old.close
    change, open_change = log(ratio), log(new.open / old.open)
    if old.as_traded and new.as_traded:
        return 1.0
    # A correction can move two prices about alike; only an adjustment moves them exactly alike.
    if old.open != old.close and abs(open_change - change) < min(_EXACT, abs(change) * ROUNDING):
        return ratio
    split = _split_near(ratio)
    if is_large_adjustment(ratio):
        corroborated = any(abs(other - change) < _VENDOR_TOLERANCE for other in (next_change, open_change))
        confirmed = corroborated or (split is not None and isnan(open_change))
    else:
        cents = min(0.01 / min(old.close, new.close), abs(change) / 4)
        confirmed = abs(change) > ROUNDING and abs(next_change - change) < cents + _EXACT
    return (split or ratio) if confirmed else 1.0


def _split_near(ratio: float) -> float | None:
    """Adjusted prices are often rounded, but a split's ratio is exact."""
    splits = (each if ratio > 1 else 1 / each for each in _SPLIT_RATIOS)
    return next((split for split in splits if abs(split / ratio - 1) < ROUNDING), None)


def _change_by(delivery: int, versions: Versions) -> float:
    """The log of how that delivery moved the day's close. NaN if it replaced none."""
    moves = (log(new.close / old.close) for old, new in pairwise(versions) if new.delivery == delivery)
    return next(moves, np.nan)


def _opening(bar: StoredBar) -> float:
    return bar.close if isnan(bar.open) else bar.open


# A smaller one could not be told from a move before the open.
_SMALLEST_SPLIT_SHOWN = 1.35


class QuotedSession(NamedTuple):
    """One ticker's morning. `previous` are the bars of the day before, which are read multiplied by `previous_scale`.

    `scale` is that of the session's own day, and `actions` are that day's. Prices are adjusted for them once the
    session `has_bar`.
    """

    previous: Versions
    previous_scale: float
    scale: float
    actions: Sequence[CorporateAction]
    has_bar: bool

    def factor(self, price: float, delivery: int, previous_close: float, is_live: bool) -> float:
        """`delivery` is the newest that had come when the quote did. `previous_close` is the quote's own, or NaN."""
        if not self.previous:
            return self.scale
        close = self.previous[-1].close * self.previous_scale
        if not isnan(previous_close) and not self.previous[-1].as_traded:
            return (close if self.has_bar else _after_actions(close, self.actions)) / previous_close
        # A quote is as traded if any bar is, and otherwise on the basis of the bar that it found.
        traded = [place for place, bar in enumerate(self.previous) if bar.as_traded]
        found = [place for place, bar in enumerate(self.previous) if bar.delivery <= delivery]
        factor = self._from_version((traded or found or [0])[-1])
        if is_live and traded:
            return factor
        # A file's quotes may be on the other side of a split, which their level shows.
        for other in (1.0, self._from_version(0)):
            is_a_split_apart = abs(log(other / factor)) > log(_SMALLEST_SPLIT_SHOWN)
            if is_a_split_apart and not is_large_adjustment(price * other / close):
                return other
        return factor

    def _from_version(self, place: int) -> float:
        bar = self.previous[place]
        if self.previous[-1].as_traded and bar.as_traded:
            return self.scale
        change = prod(
            # With no open, a correction cannot be told apart. The quote then keeps the move that it showed.
            new.close / old.close if isnan(new.open) else change_of_basis(old, new)
            for old, new in pairwise(self.previous[place:])
        )
        # The quote is from after its own day's actions, for which the close has been adjusted since.
        lacking = [
            action
            for action in self.actions
            if bar.lacks(action) or (bar.received == action.ex_date and change != 1)
        ]
        ex_close = _after_actions(bar.close, lacking) if self.has_bar else bar.close
        return self.previous_scale * change * bar.close / ex_close


def _after_actions(close: float, actions: Iterable[CorporateAction]) -> float:
    for action in in_order_of_effect(actions):
        if action.price_after(close) > 0:
            close = action.price_after(close)
    return close
