"""Puts a quote on the basis of its previous close, as that is read now. No later close has a say."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import isnan, log, prod
from typing import NamedTuple

from newsfactor.market.adjustments import Versions, change_of_basis
from newsfactor.market.basis import is_large_adjustment
from newsfactor.market.records import CorporateAction, in_order_of_effect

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
