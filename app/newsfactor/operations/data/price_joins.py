"""Stores series of prices on one basis with those already stored, and reports what cannot be trusted in them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from operator import attrgetter

import numpy as np

from newsfactor.market.basis import (
    JOIN_MARGIN,
    Join,
    Series,
    explains_jump,
    is_large_adjustment,
    join,
    with_stored_opens,
)
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import Price
from newsfactor.market.securities import is_index
from newsfactor.market.trust import is_suspected_split, reuse_days, stale_opens
from newsfactor.operations.data.quote_basis import rebase_quotes
from newsfactor.operations.data.renaming import under_todays_tickers
from newsfactor.readers.summary import Summary
from newsfactor.store.writer import Writer

_TICKERS_A_BATCH = 200


def store_series(db: Writer, series: Iterable[Series], summary: Summary, now: datetime) -> None:
    """Under today's tickers. Of two series for one stock and day, the later one stays."""
    for group in under_todays_tickers(db, series, summary):
        for batch in _batches(group):
            _store_batch(db, batch, summary, now)


def _store_batch(db: Writer, batch: list[Series], summary: Summary, now: datetime) -> None:
    first, last = min(new.days[0] for new in batch).item(), max(new.days[-1] for new in batch).item()
    summary.extend_span([first, last])
    stored = db.price_series([new.ticker for new in batch], first - JOIN_MARGIN, last + JOIN_MARGIN)
    stored |= _with_history(db, batch, stored, last + JOIN_MARGIN)
    provisional: defaultdict[str, dict[date, Price]] = defaultdict(dict)
    for bar in db.provisional_prices():
        provisional[bar.ticker][bar.day] = bar
    prices: list[Price] = []
    for new in batch:
        prices += _changes(db, stored[new.ticker], new, provisional[new.ticker], summary)
    # In the order of the primary key, which makes the writes several times faster.
    db.put_prices(sorted(prices, key=attrgetter("day")), now)


def _batches(series: Iterable[Series]) -> Iterator[list[Series]]:
    """A ticker that comes again begins a new batch, so that it is joined to what its first series stored."""
    batch: dict[str, Series] = {}
    for each in series:
        if each.ticker in batch or len(batch) == _TICKERS_A_BATCH:
            yield list(batch.values())
            batch = {}
        batch[each.ticker] = each
    if batch:
        yield list(batch.values())


def _with_history(
    db: Writer, batch: list[Series], stored: dict[str, Series], last: date
) -> dict[str, Series]:
    """All the stored prices of the tickers that have no stored price shortly before their new ones."""
    starts = {
        new.ticker: new.days[0].item() for new in batch if not (stored[new.ticker].days <= new.days[0]).any()
    }
    span = db.price_span() if starts else None
    if span is None or max(starts.values()) - span[0] <= JOIN_MARGIN:
        return {}
    return db.price_series(list(starts), span[0], last)


def _changes(
    db: Writer, stored: Series, new: Series, provisional: dict[date, Price], summary: Summary
) -> list[Price]:
    """Brings the stored and the new prices onto one basis, and gives the rows that must be written."""
    if new.days[0].item() in provisional:
        # A split on that day was carried back when the provisional bar came.
        new = replace(new, split_basis=None)
    joined = join(stored, new)
    if (missed := _missed_rescaling(db, stored, new)) != 1:
        joined = replace(joined, new_factor=missed)
    _keep_splits_for_earlier_days(db, stored, new, joined)
    new = new.scaled(joined.new_factor)
    if joined.stored_factor != 1:
        last: date = new.days[0].item() - timedelta(days=1)
        db.rescale_prices(new.ticker, trading_calendar().first_day, last, joined.stored_factor)
        db.record_rescaling(new.ticker, new.days[0].item(), joined.stored_factor)
        case = f"{new.ticker} up to {last} by {joined.stored_factor:.6g}"
        summary.note(
            "basis_changed", "the basis changed, as after a split, so stored prices were rescaled", case
        )
    if joined.new_factor != 1:
        case = f"{new.ticker} by {joined.new_factor:.6g}"
        summary.note("basis_changed", "rescaled to the basis of the later days that are stored", case)
    rebase_quotes(db, stored, new, joined)
    new = with_stored_opens(new, stored, rebased=joined.stored_factor != 1)
    _warn_of_suspect_prices(stored.scaled(joined.stored_factor), new, summary)
    return _counted_changes(stored, new, provisional, summary) + _rows(joined.between)


def _missed_rescaling(db: Writer, stored: Series, new: Series) -> float:
    """For a backfill that arrives after a later split: that split's factor, if the prices show that they lack it."""
    later = stored.closes[stored.days > new.days[-1]]
    if not len(later) or np.isin(new.days, stored.days).any():
        return 1.0
    following = new.days[-1].item() + timedelta(days=1)
    factor = db.rescalings([new.ticker], following, date.max).get(new.ticker, 1.0)
    return factor if explains_jump(new.closes[-1], later[0], factor) else 1.0


def _keep_splits_for_earlier_days(db: Writer, stored: Series, new: Series, joined: Join) -> None:
    """Records the splits in a ticker's earliest prices, so that a later backfill can be adjusted for them."""
    if (stored.days <= new.days[0]).any():
        return
    if len(stored.days) and joined.new_factor == 1:
        # The backfill was adjusted already, so cancel the record: a removal has nothing to undo.
        first = stored.days[0].item()
        if waiting := db.rescalings([new.ticker], first, first).get(new.ticker):
            db.record_rescaling(new.ticker, first, 1 / waiting)
    if new.split_basis and is_large_adjustment(new.raw_scale):
        db.record_rescaling(new.ticker, new.days[0].item(), new.raw_scale)


def _counted_changes(
    stored: Series, new: Series, provisional: dict[date, Price], summary: Summary
) -> list[Price]:
    in_stored, in_new = stored.shared_days(new)
    old, fresh = stored.select(in_stored), new.select(in_new)
    same = np.isclose(fresh.closes, old.closes, rtol=1e-12, atol=0) & np.isclose(
        fresh.opens, old.opens, rtol=1e-12, atol=0, equal_nan=True
    )
    is_change = np.ones(len(new.days), bool)
    is_change[in_new] = ~same
    changes = _rows(new.select(is_change))
    # A provisional bar is always written again, since its day may have closed meanwhile.
    sent_again = [price == provisional[price.day] for price in changes if price.day in provisional]
    summary.added += len(new.days) - len(in_new) - len(sent_again)
    summary.already_there += int(same.sum()) + sum(sent_again)
    summary.replaced += int((~same).sum()) + sent_again.count(False)
    summary.show("first rows", _line(_rows(new.select(np.arange(1)))[0]))
    if not same.all():
        before, after = (_rows(each.select(np.flatnonzero(~same)[:1]))[0] for each in (old, fresh))
        summary.show("replaced", f"{_line(before)} by {_line(after)}")
    return changes


def _warn_of_suspect_prices(stored: Series, new: Series, summary: Summary) -> None:
    last_stored = stored.select(np.flatnonzero(stored.days < new.days[0])[-1:])
    days, closes = np.append(last_stored.days, new.days), np.append(last_stored.closes, new.closes)
    reused = reuse_days(days, closes)
    for day in reused:
        summary.note(
            "reused_ticker",
            "back at another level after months without prices, so taken for a reused ticker, whose earlier "
            "prices are not this company's (if they are, import the days between)",
            f"{new.ticker} from {day}",
        )
    day_before = np.datetime64(trading_calendar().previous_day(new.days[0].item()))
    first_previous = last_stored.closes[0] if day_before in last_stored.days else np.nan
    previous = np.append(first_previous, new.closes[:-1])
    for position in np.flatnonzero(is_suspected_split(previous, new.opens, new.closes)):
        if new.days[position].item() not in reused:
            summary.note(
                "suspected_split",
                "suspected splits, whose returns are kept out of training (import adjusted prices to mend them)",
                f"{new.ticker} on {new.days[position]}, {previous[position]:g} to {new.closes[position]:g}",
            )
    if (
        not is_index(new.ticker)
        and stale_opens(new.opens[:, None], new.closes[:, None], np.ones(1, bool)).any()
    ):
        message = "opens that only repeat a close, which give no open-to-close return"
        summary.note("stale_opens", message, new.ticker)


def _line(price: Price) -> str:
    opening = "no open" if price.open is None else f"open {price.open:g}"
    return f"{price.day} {price.ticker}  {opening}, close {price.close:g}"


def _rows(series: Series) -> list[Price]:
    return [
        Price(day, series.ticker, None if opening != opening else opening, close)
        for day, opening, close in zip(
            series.days.tolist(), series.opens.tolist(), series.closes.tolist(), strict=True
        )
    ]
