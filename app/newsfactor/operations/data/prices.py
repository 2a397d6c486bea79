"""Stores the bars that are new in series of prices, and reports what cannot be trusted in them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.adjustments import ROUNDING
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.panel import first_open_day, is_suspected_split, reuse_days, stale_opens
from newsfactor.market.records import Notice, Price, PriceSeries, is_index, series_by_ticker
from newsfactor.operations.data.renaming import under_todays_tickers
from newsfactor.readers.summary import Summary
from newsfactor.store.price_records import Delivery
from newsfactor.store.transactions import Writer

_TICKERS_A_BATCH = 200
# Yahoo's adjusted prices vary in the seventh digit from one download to the next.
_SAME_PRICE = 1e-6


def store_series(
    db: Writer,
    series: Iterable[PriceSeries],
    summary: Summary,
    now: datetime,
    source: str = "",
    *,
    as_traded: bool = False,
) -> list[Notice]:
    """Under today's tickers. Of two series for one stock and day, the later one counts.

    It gives what looks wrong in them, which is in `summary` too.
    """
    notices = []
    for group in under_todays_tickers(db, series, summary):
        for batch in _batches(group):
            first, last = min(new.days[0] for new in batch).item(), max(new.days[-1] for new in batch).item()
            summary.extend_span([first, last])
            delivery = Delivery(now.astimezone(EXCHANGE_ZONE).date(), source, as_traded, first, last)
            notices += _store_batch(db, _without_provisional_bars(db, batch, summary, now), delivery, summary)
    return notices


def _batches(series: Iterable[PriceSeries]) -> Iterator[list[PriceSeries]]:
    """A ticker that comes again begins a new batch, since its second series may be on another basis."""
    batch: dict[str, PriceSeries] = {}
    for each in series:
        if each.ticker in batch or len(batch) == _TICKERS_A_BATCH:
            yield list(batch.values())
            batch = {}
        batch[each.ticker] = each
    if batch:
        yield list(batch.values())


def _without_provisional_bars(
    db: Writer, batch: list[PriceSeries], summary: Summary, now: datetime
) -> list[PriceSeries]:
    """Those are stored apart, and a final bar takes the place of one."""
    waiting: defaultdict[str, dict[date, Price]] = defaultdict(dict)
    for bar in db.bars.provisional():
        waiting[bar.ticker][bar.day] = bar
    closed, provisional, sent_again = [], [], []
    for new in batch:
        summary.show("first rows", _line(new, 0))
        final, early = new.split_at(first_open_day(now))
        closed += [final] if len(final.days) else []
        provisional += early.prices()
        if its := waiting[new.ticker]:
            sent_again += [(its[bar.day], bar) for bar in new.prices() if bar.day in its]
    db.bars.replace_provisional([old for old, _ in sent_again], provisional)
    summary.added += len(provisional) - len(sent_again)
    summary.count(len(sent_again), 0, sum(old != bar for old, bar in sent_again))
    return closed


def _store_batch(db: Writer, batch: list[PriceSeries], delivery: Delivery, summary: Summary) -> list[Notice]:
    tickers, span = [new.ticker for new in batch], (delivery.first, delivery.last)
    alike = series_by_ticker(db.bars.as_they_came(tickers, *span, as_traded=delivery.as_traded), tickers)
    adjusted = _adjusted(db, tickers, *span)
    written = []
    for new in batch:
        bars = _to_write(new, alike[new.ticker], adjusted[new.ticker], delivery.as_traded, summary)
        written += [bars] if len(bars.days) else []
    readjusted = db.bars.put(written, delivery) if written else {}
    for (ticker, day), factor in readjusted.items():
        if not delivery.as_traded and abs(factor - 1) > ROUNDING:
            message = "the basis changed, as after a split, so earlier prices are rescaled to the later ones"
            summary.note(
                "basis_changed", message, f"{ticker} up to {day - timedelta(days=1)} by {factor:.6g}"
            )

    # A first delivery of adjusted bars is read just as it came.
    is_first = {
        each.ticker for each in written if not (delivery.as_traded or len(adjusted[each.ticker].days))
    }
    adjusted |= _adjusted(db, [each.ticker for each in written if each.ticker not in is_first], *span)
    adjusted |= {each.ticker: each for each in written if each.ticker in is_first}
    return [notice for new in batch for notice in _suspect_prices(adjusted[new.ticker], new, summary)]


def _adjusted(db: Writer, tickers: list[str], first: date, last: date) -> dict[str, PriceSeries]:
    """With the last bar before the span."""
    groups = db.bars.surroundings(tickers, first, last, bars=1).items()
    return {
        ticker: each
        for (start, _), group in groups
        for ticker, each in db.bars.series(group, start, last).items()
    }


def _to_write(
    new: PriceSeries, alike: PriceSeries, adjusted: PriceSeries, as_traded: bool, summary: Summary
) -> PriceSeries:
    """`alike` holds the stored bars that are as traded if `new` is, and otherwise the others, as they came."""
    new = _with_stored_opens(new, alike if as_traded else adjusted)
    is_stored, is_repeat = np.isin(new.days, adjusted.days), _same(new, alike)
    # An export, imported again.
    if not as_traded and _same(new, adjusted).all():
        is_repeat[:] = True
    is_replacing = is_stored & ~is_repeat
    summary.count(len(new.days), int((~is_stored).sum()), int(is_replacing.sum()))
    if is_replacing.any():
        place = int(is_replacing.argmax())
        before = _line(adjusted, int(np.searchsorted(adjusted.days, new.days[place])))
        summary.show("replaced", f"{before} by {_line(new, place)}")
    wanted = ~is_repeat
    if not as_traded:
        # A repeated bar shows that its neighbour is on its basis. That goes without saying only for a day that is
        # appended to it, or whose close alone is corrected.
        is_rebased = is_replacing & ~_same(replace(new, closes=new.opens), replace(alike, closes=alike.opens))
        wanted[:-1] |= is_rebased[1:]
        wanted[1:] |= (is_rebased | ~is_stored)[:-1]
    return new.select(wanted) if wanted[0] else replace(new.select(wanted), raw_scale=1.0, split_basis=None)


def _same(new: PriceSeries, stored: PriceSeries) -> NDArray[np.bool_]:
    """For each new bar, whether it is among the stored ones."""
    in_stored, in_new = stored.shared_days(new)
    same = np.zeros(len(new.days), bool)
    same[in_new] = np.isclose(new.closes[in_new], stored.closes[in_stored], _SAME_PRICE, 0) & np.isclose(
        new.opens[in_new], stored.opens[in_stored], _SAME_PRICE, 0, equal_nan=True
    )
    return same


def _with_stored_opens(new: PriceSeries, stored: PriceSeries) -> PriceSeries:
    """Fills missing opens from the stored ones, which follow a change of basis but not a corrected close."""
    in_stored, in_new = stored.shared_days(new)
    old, closes = stored.select(in_stored), new.closes[in_new]
    ratios = closes / old.closes
    steady = np.abs(np.diff(np.log(ratios), prepend=np.nan, append=np.nan)) < ROUNDING
    is_far_off = np.abs(np.log(old.opens / closes)) > np.abs(np.log(old.opens / old.closes)) + np.log(1.2)
    kept = old.opens * np.where(steady[:-1] | steady[1:] | is_far_off, ratios, 1)
    opens = new.opens.copy()
    opens[in_new] = np.where(np.isnan(opens[in_new]), kept, opens[in_new])
    return replace(new, opens=opens)


def _suspect_prices(adjusted: PriceSeries, new: PriceSeries, summary: Summary) -> Iterator[Notice]:
    """On the days of `new`."""
    ticker, start = new.ticker, np.searchsorted(adjusted.days, new.days[0])
    bars = adjusted.select(
        np.arange(max(start - 1, 0), np.searchsorted(adjusted.days, new.days[-1], "right"))
    )
    for day in reuse_days(bars.days, bars.closes):
        summary.note(
            "reused_ticker",
            "back at another level after months without prices, so taken for a reused ticker, whose earlier "
            "prices are not this company's (if they are, import the days between)",
            f"{ticker} from {day}",
        )
        yield Notice(ticker, day, "reused_ticker")
    previous = np.append(np.nan, bars.closes[:-1])
    for place in np.flatnonzero(is_suspected_split(previous, bars.opens, bars.closes)):
        day = bars.days[place].item()
        if bars.days[place - 1].item() == trading_calendar().previous_day(day):
            jump = f"{previous[place]:g} to {bars.closes[place]:g}"
            summary.note(
                "suspected_split",
                "suspected splits, whose returns are kept out of training (import adjusted prices to mend them)",
                f"{ticker} on {day}, {jump}",
            )
            yield Notice(ticker, day, "suspected_split", jump)
    if not is_index(ticker) and stale_opens(new.opens[:, None], new.closes[:, None], np.ones(1, bool)).any():
        summary.note(
            "stale_opens", "opens that only repeat a close, which give no open-to-close return", ticker
        )


def _line(series: PriceSeries, place: int) -> str:
    opening = "no open" if np.isnan(series.opens[place]) else f"open {series.opens[place]:g}"
    return f"{series.days[place]} {series.ticker}  {opening}, close {series.closes[place]:g}"
