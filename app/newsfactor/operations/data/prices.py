"""Stores, exports and removes prices. Only the bars that are new are stored, and what looks wrong is reported."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.adjustments import ROUNDING, Versions
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.panel import first_open_day, is_suspected_split, reuse_days, stale_opens
from newsfactor.market.records import Notice, Permno, Price, PriceSeries, is_index, series_by_ticker
from newsfactor.operations.data.renaming import under_todays_tickers
from newsfactor.operations.data.tasks import ImportTask, Removal, RemovalTask, write_csv
from newsfactor.readers.prices.bars import read_prices
from newsfactor.readers.table import Table
from newsfactor.store.price_records import Delivery
from newsfactor.store.transactions import Reader, Writer

_TICKERS_A_BATCH = 200
# Yahoo's adjusted prices vary in the seventh digit from one download to the next.
_SAME_PRICE = 1e-6
# As a log: how much further from the close an open may come to lie through a mere correction of that close.
_LARGEST_CORRECTION = np.log(1.2)


def store_prices(
    task: ImportTask, series: Iterable[PriceSeries], source: str = "", *, as_traded: bool = False
) -> list[Notice]:
    """Under today's tickers. Of two series for one stock and day, the later one counts.

    It gives what looks wrong in them, which is in the task's summary too.
    """
    received, notices = task.now.astimezone(EXCHANGE_ZONE).date(), []
    for group in under_todays_tickers(task, series):
        for batch in _batches(group):
            first, last = min(new.days[0] for new in batch).item(), max(new.days[-1] for new in batch).item()
            task.summary.extend_span([first, last])
            delivery = Delivery(received, source, as_traded, first, last)
            notices += _store_batch(task, _without_provisional_bars(task, batch), delivery)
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


def _without_provisional_bars(task: ImportTask, batch: list[PriceSeries]) -> list[PriceSeries]:
    """Those are stored apart, and a final bar takes the place of one."""
    waiting: defaultdict[str, dict[date, Price]] = defaultdict(dict)
    for bar in task.db.bars.provisional():
        waiting[bar.ticker][bar.day] = bar
    closed, provisional, sent_again = [], [], []
    for new in batch:
        task.summary.show("first rows", _line(new, 0))
        final, early = new.split_at(first_open_day(task.now))
        if len(final.days):
            closed.append(final)
        provisional += early.prices()
        if its := waiting[new.ticker]:
            sent_again += [(its[bar.day], bar) for bar in new.prices() if bar.day in its]
    task.db.bars.replace_provisional([old for old, _ in sent_again], provisional)
    task.summary.added += len(provisional) - len(sent_again)
    task.summary.count(len(sent_again), added=0, replaced=sum(old != bar for old, bar in sent_again))
    return closed


def _store_batch(task: ImportTask, batch: list[PriceSeries], delivery: Delivery) -> list[Notice]:
    db, as_traded = task.db, delivery.as_traded
    tickers, span = [new.ticker for new in batch], (delivery.first, delivery.last)
    unadjusted = series_by_ticker(db.bars.as_they_came(tickers, *span, as_traded=as_traded), tickers)
    adjusted = _adjusted(db, tickers, *span)
    to_write = [
        _bars_to_write(task, new, unadjusted[new.ticker], adjusted[new.ticker], as_traded) for new in batch
    ]
    written = [bars for bars in to_write if len(bars.days)]
    readjusted = db.bars.put(written, delivery) if written else {}
    for (ticker, day), factor in readjusted.items():
        if not as_traded and abs(factor - 1) > ROUNDING:
            message = "the basis changed, as after a split, so earlier prices are rescaled to the later ones"
            eve = day - timedelta(days=1)
            task.summary.note("basis_changed", message, f"{ticker} up to {eve} by {factor:.6g}")

    # A ticker's first delivery of adjusted bars is read just as it came, so it need not be read back.
    first_deliveries = {
        bars.ticker: bars for bars in written if not as_traded and not len(adjusted[bars.ticker].days)
    }
    others = [bars.ticker for bars in written if bars.ticker not in first_deliveries]
    adjusted |= first_deliveries | _adjusted(db, others, *span)
    return [notice for new in batch for notice in _suspect_prices(task, adjusted[new.ticker], new)]


def _adjusted(db: Writer, tickers: list[str], first: date, last: date) -> dict[str, PriceSeries]:
    """With the last bar before the span."""
    groups = db.bars.surroundings(tickers, first, last, bars=1).items()
    return {
        ticker: each
        for (start, _), group in groups
        for ticker, each in db.bars.series(group, start, last).items()
    }


def _bars_to_write(
    task: ImportTask, new: PriceSeries, as_they_came: PriceSeries, adjusted: PriceSeries, as_traded: bool
) -> PriceSeries:
    """The stored bars are given twice: `adjusted`, and `as_they_came` those that are as traded just if `new` is."""
    new = _with_stored_opens(new, as_they_came if as_traded else adjusted)
    is_exported_data = not as_traded and _is_among(new, adjusted).all()
    is_repeat = _is_among(new, as_they_came) | is_exported_data
    is_new_day = ~np.isin(new.days, adjusted.days)
    is_replacing = ~is_new_day & ~is_repeat
    task.summary.count(len(new.days), int(is_new_day.sum()), int(is_replacing.sum()))
    if is_replacing.any():
        first_replacing = int(np.flatnonzero(is_replacing)[0])
        replaced = int(np.searchsorted(adjusted.days, new.days[first_replacing]))
        task.summary.show("replaced", f"{_line(adjusted, replaced)} by {_line(new, first_replacing)}")

    is_written = ~is_repeat
    if not as_traded:
        # Written again in this delivery, a repeated bar shows that its changed neighbour is on its basis. That goes
        # without saying only for a day that is appended to it, or whose close alone is corrected.
        stored_opens, _ = _on_days_of(new, as_they_came)
        may_be_rebased = is_replacing & ~np.isclose(new.opens, stored_opens, _SAME_PRICE, 0)
        precedes_a_change = np.append(may_be_rebased[1:], False)
        follows_a_change = np.append(False, (may_be_rebased | is_new_day)[:-1])
        is_written |= precedes_a_change | follows_a_change
    bars = new.select(is_written)
    # What a file states of its basis is stated of its first bar.
    return bars if is_written[0] else replace(bars, raw_scale=1.0, split_basis=None)


def _is_among(new: PriceSeries, stored: PriceSeries) -> NDArray[np.bool_]:
    """For each new bar, whether one with its day, open and close is stored."""
    opens, closes = _on_days_of(new, stored)
    has_same_open = np.isclose(new.opens, opens, _SAME_PRICE, 0, equal_nan=True)
    return np.asarray(has_same_open & np.isclose(new.closes, closes, _SAME_PRICE, 0))


def _on_days_of(new: PriceSeries, stored: PriceSeries) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The stored open and close for each of the new days. NaN where there is none."""
    in_stored, in_new = stored.shared_days(new)
    opens, closes = np.full((2, len(new.days)), np.nan)
    opens[in_new], closes[in_new] = stored.opens[in_stored], stored.closes[in_stored]
    return opens, closes


def _with_stored_opens(new: PriceSeries, stored: PriceSeries) -> PriceSeries:
    """Fills missing opens from the stored ones, which follow a change of basis but not a corrected close."""
    in_stored, in_new = stored.shared_days(new)
    old, new_closes = stored.select(in_stored), new.closes[in_new]
    ratios = new_closes / old.closes
    # A change of basis moves a neighbouring close alike, or leaves the stored open far from the new close.
    is_steady = np.abs(np.diff(np.log(ratios), prepend=np.nan, append=np.nan)) < ROUNDING
    is_like_previous, is_like_next = is_steady[:-1], is_steady[1:]
    old_distance, new_distance = (
        np.abs(np.log(old.opens / old.closes)),
        np.abs(np.log(old.opens / new_closes)),
    )
    is_rebased = is_like_previous | is_like_next | (new_distance > old_distance + _LARGEST_CORRECTION)
    stored_opens = old.opens * np.where(is_rebased, ratios, 1)
    opens = new.opens.copy()
    opens[in_new] = np.where(np.isnan(opens[in_new]), stored_opens, opens[in_new])
    return replace(new, opens=opens)


def _suspect_prices(task: ImportTask, adjusted: PriceSeries, new: PriceSeries) -> Iterator[Notice]:
    """On the days of `new`."""
    ticker, summary = new.ticker, task.summary
    bar_before = max(np.searchsorted(adjusted.days, new.days[0]) - 1, 0)
    end = np.searchsorted(adjusted.days, new.days[-1], "right")
    bars = adjusted.select(np.arange(bar_before, end))
    for day in reuse_days(bars.days, bars.closes):
        summary.note(
            "reused_ticker",
            "back at another level after months without prices, so taken for a reused ticker, whose earlier "
            "prices are not this company's (if they are, import the days between)",
            f"{ticker} from {day}",
        )
        yield Notice(ticker, day, "reused_ticker")
    previous = bars.previous_closes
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


def read_price_files(task: ImportTask, tables: Iterable[Table]) -> Iterator[PriceSeries]:
    return read_prices(tables, _StoredPermnos(task))


class _StoredPermnos:
    """Keeps one series for each CRSP PERMNO when its years come in separate imports."""

    def __init__(self, task: ImportTask) -> None:
        self._bars, self._summary = task.db.bars, task.summary

    def recall(self) -> Sequence[Permno]:
        return self._bars.permnos()

    def keep(self, permnos: Sequence[Permno], moves: Mapping[Permno, str]) -> None:
        # Through a temporary name, since one may take the ticker that another is leaving.
        for each in moves:
            self._bars.move(each.ticker, f"#{each.number}", each.day)
        for each, ticker in moves.items():
            self._bars.move(f"#{each.number}", ticker, date.max)
            message = "stored prices moved to the ticker that their PERMNO now goes by"
            self._summary.note("permno_moved", message, f"{each.ticker} to {ticker}")
        self._bars.replace_permnos(permnos)


def export_prices(db: Reader, out: TextIO) -> None:
    """Provisional bars are left out, since an import after the close would take them for final."""
    write_csv(out, ("date", "ticker", "open", "close"), db.bars.each())


def remove_prices(task: RemovalTask) -> Removal:
    """With dates, the prices that an import replaced count again."""
    db, first, last = task.db, task.first, task.last
    rows = db.bars.adjusted(task.tickers or None, first, last)
    provisional = [
        bar for bar in db.bars.provisional() if first <= bar.day <= last and task.covers(bar.ticker)
    ]
    days = [day.date() for day in rows["day"].unique()] + [bar.day for bar in provisional]
    removed = sorted({*rows["ticker"].unique(), *(bar.ticker for bar in provisional)})
    taken_back = _replacing_imports(db, removed, first, last) if task.has_dates else {}
    if task.writer and removed:
        task.writer.bars.delete([ticker for ticker in removed if ticker not in taken_back], first, last)
        task.writer.bars.take_back(taken_back)
        task.writer.bars.replace_provisional(provisional, [])
    bars = [versions for its_days in taken_back.values() for versions in its_days]
    count = int((~rows["ticker"].isin(taken_back)).sum()) + len(bars) + len(provisional)
    restored = sum(len(versions) > 1 for versions in bars)
    return Removal(count, "price", removed, days, restored)


def _replacing_imports(db: Reader, tickers: list[str], first: date, last: date) -> dict[str, list[Versions]]:
    """By ticker, the bars of its newest import, if that covers all the days in question and replaced some."""
    replaced = set(db.bars.replaced_days(first, last)["ticker"])
    found = {}
    for ticker in replaced.intersection(tickers):
        history = db.bars.histories([ticker], first, last)[ticker]
        newest = max(versions[-1].delivery for versions in history.values())
        its_bars = [versions for versions in history.values() if versions[-1].delivery == newest]
        delivery = db.bars.deliveries([newest])[newest]
        covers_all = delivery.first <= min(history) and max(history) <= delivery.last
        if not delivery.source and covers_all and any(len(versions) > 1 for versions in its_bars):
            found[ticker] = list[Versions](its_bars)
    return found
