"""Keeps stored quotes on the basis of their session's close, whichever of the two arrives later."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from math import log

import numpy as np

from newsfactor.market.basis import Join, Series, basis_changes, explains_jump, is_large_adjustment
from newsfactor.market.quotes import Quote
from newsfactor.store.writer import Writer

# A rescaling is dated by the first day of the prices that brought it, and a pull begins weeks before the split.
_SPLIT_WITHIN = timedelta(days=45)


def on_stored_basis(db: Writer, quotes: Sequence[Quote]) -> list[Quote]:
    """Applies the splits that stored prices were rescaled for, to quotes whose level shows that they lack them."""
    splits: defaultdict[str, list[tuple[date, float]]] = defaultdict(list)
    for ticker, day, factor in db.every_rescaling():
        if is_large_adjustment(factor):
            splits[ticker].append((day, factor))
    if not splits:
        return list(quotes)
    rows = db.price_rows(splits, min(quotes).session, max(quotes).session)
    closes = dict(zip(zip(rows["ticker"], rows["day"].dt.date, strict=True), rows["close"], strict=True))

    def adjusted(quote: Quote) -> Quote:
        ticker = db.ticker_history().today(quote.ticker, quote.session)
        if (close := closes.get((ticker, quote.session))) is None:
            return quote
        prices = [quote.price]
        for day, factor in splits[ticker]:
            if quote.session < day + _SPLIT_WITHIN:
                prices.append(prices[-1] * factor)
        return quote._replace(price=min(prices, key=lambda price: abs(log(price / close))))

    return list(map(adjusted, quotes))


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
