"""Follows a company from ticker to ticker, and tells from prices and names whether two tickers are one company."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import REUSE_GAP_DAYS, is_price_discontinuity
from newsfactor.market.records import PriceSeries

# Two vendors' closes of one stock differ by less than this, and their daily returns by less than that.
_SAME_LEVEL, _SAME_RETURN = 0.05, 0.002
# Differently adjusted prices can be matched only by their returns, which takes several that vary.
_FEWEST_RETURNS = 5


class TickerChange(NamedTuple):
    """The company `name` trades as `new` from `day` on. `old == new` records that another company took the ticker."""

    old: str
    new: str
    day: date
    name: str = ""


class TickerHistory:
    """A former ticker goes on meaning its company, as vendors are slow to change, until another takes it."""

    def __init__(self, changes: Sequence[TickerChange]) -> None:
        self.changes = list(changes)
        # Each rename, with the day from which its old ticker means another company.
        self._renames: list[tuple[TickerChange, date | None]] = []
        for number, change in enumerate(changes):
            if change.old != change.new:
                taken_on = [later.day for later in changes[number + 1 :] if later.new == change.old]
                self._renames.append((change, min(taken_on, default=None)))

    def today(self, ticker: str, day: date = date.max) -> str:
        """Today's ticker of the company that `ticker` meant on `day`."""
        for rename, reused_on in self._renames:
            if ticker == rename.old and (reused_on is None or day < reused_on):
                ticker = rename.new
        return ticker

    def mapping(self, day: date = date.max) -> dict[str, str]:
        """`today` for every ticker that it changes."""
        followed = {rename.old: self.today(rename.old, day) for rename, _ in self._renames}
        return {old: new for old, new in followed.items() if old != new}

    def follow(self, tickers: Iterable[str], day: date = date.max) -> list[str]:
        """`today` for a list of different companies, so that no two of them end under one ticker."""
        listed, mapping = list(tickers), self.mapping(day)
        taken = {ticker for ticker in listed if ticker not in mapping}
        for place, ticker in enumerate(listed):
            if ticker in mapping and mapping[ticker] not in taken:
                listed[place] = mapping[ticker]
                taken.add(mapping[ticker])
        return listed

    def reused_on(self, old: str) -> date | None:
        """The day from which another company has had this ticker, since it was last given up."""
        return next((day for rename, day in reversed(self._renames) if rename.old == old), None)

    def last_rename(self, old: str) -> TickerChange | None:
        return next((rename for rename, _ in reversed(self._renames) if rename.old == old), None)


def prices_agree(one: PriceSeries, other: PriceSeries) -> bool | None:
    """On the days that both have, whatever their bases. None if there are none."""
    in_one, in_other = one.shared_days(other)
    if not len(in_one):
        return None
    log_ratios = np.log(one.closes[in_one] / other.closes[in_other])
    returns = np.diff(np.log(one.closes[in_one]))
    if len(returns) and np.median(np.abs(np.diff(log_ratios))) > _SAME_RETURN:
        return False
    enough_returns = len(returns) >= _FEWEST_RETURNS and returns.std() > 2 * _SAME_RETURN
    return bool(enough_returns or abs(log_ratios[-1]) < _SAME_LEVEL)


def prices_continue(known: PriceSeries, new: PriceSeries) -> bool | None:
    """Whether `new` agrees with `known`, or else lies next to it at about its level. None if either is empty."""
    if not len(known.days) or not len(new.days):
        return None
    if (agree := prices_agree(known, new)) is not None:
        return agree
    # They meet at `new`'s first day, unless it lies wholly before `known`.
    earlier = np.flatnonzero(known.days < new.days[0])
    if len(earlier):
        at_known, at_new, scale = earlier[-1], 0, new.raw_scale
    else:
        at_known, at_new, scale = 0, -1, 1.0
    first, last = sorted((known.days[at_known].item(), new.days[at_new].item()))
    between = max(len(trading_calendar().days(first, last)) - 2, 0)
    jumps = is_price_discontinuity(known.closes[at_known] * scale, new.closes[at_new], between)
    return between < REUSE_GAP_DAYS and not jumps
