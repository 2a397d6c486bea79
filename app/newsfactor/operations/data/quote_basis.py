"""Keeps stored quotes on the basis of their session's close, when an import replaces or adds closes."""

from datetime import date

import numpy as np

from newsfactor.market.basis import Join, Series, basis_changes, explains_jump, is_large_adjustment
from newsfactor.store.writer import Writer


def rebase_quotes(db: Writer, stored: Series, new: Series, joined: Join) -> None:
    """For the sessions within `new`. Earlier ones are rescaled together with their prices."""
    factors = basis_changes(stored, new, joined)
    if not factors and not is_large_adjustment(joined.stored_factor):
        return
    last_prices = db.quote_records.last_prices(new.ticker, new.days[0].item(), new.days[-1].item())
    factors |= _before_the_split(
        last_prices, new.select(~np.isin(new.days, stored.days)), joined.stored_factor
    )
    for day in factors.keys() & last_prices.keys():
        db.quote_records.rescale(new.ticker, day, day, factors[day])


def _before_the_split(quoted: dict[date, float], added: Series, factor: float) -> dict[date, float]:
    """A session that had no close yet may be on either side of a split. Its quote shows which."""
    return {
        day: factor
        for day, close in zip(added.days.tolist(), added.closes.tolist(), strict=True)
        if day in quoted and explains_jump(quoted[day], close, factor)
    }
