"""Pulls the daily prices of the stocks that are forecast, and follows their splits, dividends and renames.

A cursor holds, for each ticker, the last day that has been asked for. So a stock that is added gets its history,
and a killed pull goes on with the stocks or days that it had not reached.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import orjson

from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.basis import adjusted
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.securities import normalise_ticker
from newsfactor.operations.data.price_joins import store_series
from newsfactor.operations.data.renaming import rename
from newsfactor.operations.models.registry import resolve_model
from newsfactor.operations.pulls.task import PullTask, pulled_tickers
from newsfactor.readers.files import read_vendor_prices
from newsfactor.store.reader import Reader
from newsfactor.store.writer import Writer
from newsfactor.vendors.source import PricePage, PriceSource, Rename, SourceError, reporting_bad_replies

# A year: more than volatility and beta look back on, and enough for `adapt` to see how stocks move together.
HISTORY_DAYS = 260
# Days shared with what is stored, from which a difference of basis can be told from a correction.
_OVERLAP_DAYS = 3

# A ticker that has bars in these last days, well after a company gave it up, is another company's by now.
_RECENT_DAYS = 5


def pull_prices(task: PullTask, vendor: PriceSource) -> None:
    calendar, name = trading_calendar(), task.source.name
    last = _last_day(task)
    served = resolve_model(task.store, None).tickers
    if starts := _tickers_by_start(task, vendor, served, last):
        tickers = sorted(ticker for group in starts.values() for ticker in group)
        _follow_renames(task, vendor, tickers, min(starts))
    starts = _tickers_by_start(task, vendor, served, last)
    next_days = {ticker: first for first, group in starts.items() for ticker in group}
    total = sum(len(calendar.days(first, last)) for first in next_days.values())
    done, answered, priced = 0, False, set[str]()
    for page in _pages(task, vendor, starts, last):
        with task.store.writing() as db:
            priced |= _store(task, db, page)
            _advance_cursors(task, db, page, next_days)
        answered = True
        for ticker in page.tickers:
            done += len(calendar.days(next_days[ticker], page.through))
            next_days[ticker] = calendar.next_day(page.through)
        task.progress(f"{name} prices: {task.summary.read:,} read, up to {page.through}", done / total)
    if answered and not done:
        raise SourceError(f"{name}: it sent no prices for any of the {len(next_days):,} stocks")
    for ticker in sorted(next_days.keys() - priced) if answered else ():
        task.summary.note("no_prices", "no prices came for these, which may be delisted or renamed", ticker)
    if task.has_dates:
        with task.store.writing() as db:
            db.cursors.put(task.resume_cursor, {})


def _last_day(task: PullTask) -> date:
    calendar = trading_calendar()
    closed = calendar.previous_day(calendar.session_of(task.clock()))
    if task.last is None or task.last >= closed:
        return closed
    following = calendar.next_day(task.last)
    with task.store.reading() as db:
        stored = db.price_span()
    if stored and stored[0] == following:
        return calendar.days(following, closed)[:_OVERLAP_DAYS][-1]
    return calendar.previous_day(following)


def _tickers_by_start(
    task: PullTask, vendor: PriceSource, served: tuple[str, ...], last: date
) -> dict[date, list[str]]:
    """The tickers, by the first day to ask for."""
    calendar = trading_calendar()
    with task.store.reading() as db:
        tickers = pulled_tickers(db, served)
        reached, own = _cursor_days(db, task.cursor), _cursor_days(db, task.resume_cursor)
        stored = db.price_span()
    first = task.first
    if first and stored and stored[1] == calendar.previous_day(first):
        first = calendar.previous_day(first, _OVERLAP_DAYS)
    starts = defaultdict(list)
    for ticker in tickers:
        if task.has_dates and own.get(ticker, date.min) >= last:
            continue
        through = own.get(ticker) or (None if first else reached.get(ticker))
        if through and through <= last:
            start = max(calendar.previous_day(through, vendor.overlap_days - 1), first or date.min)
        else:
            start = first or calendar.previous_day(last, HISTORY_DAYS)
        if calendar.days(start, last):
            starts[start].append(ticker)
    return starts


def _cursor_days(db: Reader, cursor: str) -> dict[str, date]:
    """The last day pulled for each ticker. It follows renames, since a new ticker may have another company's past."""
    renames = db.renames()
    saved = sorted(db.cursors.get(cursor).items(), key=lambda item: item[1])
    return {renames.get(ticker, ticker): date.fromisoformat(day) for ticker, day in saved}


def _pages(
    task: PullTask, vendor: PriceSource, starts: dict[date, list[str]], last: date
) -> Iterator[PricePage]:
    # The short spans first, since the next forecast needs them most.
    for first in sorted(starts, reverse=True):
        with reporting_bad_replies(task.source.name):
            yield from vendor.price_pages(starts[first], first, last, task.clock())


def _store(task: PullTask, db: Writer, page: PricePage) -> set[str]:
    """Gives the tickers that had prices."""
    calendar, name, now = trading_calendar(), task.source.name, task.clock()
    series = read_vendor_prices(orjson.dumps([bar._asdict() for bar in page.bars]), name, now, task.summary)
    # The coming morning's forecast needs that day's actions. Later ones may yet be moved or called off.
    actions = [action for action in page.actions if action.ex_date <= calendar.next_day(page.through)]
    if page.raw:
        series = [adjusted(raw, [each for each in actions if each.ticker == raw.ticker]) for raw in series]
    store_series(db, series, task.summary, now)
    db.put_corporate_actions(actions)
    if series:
        newest = max(each.days[-1] for each in series).item()
        db.sources.sent(name, "prices", calendar.close(newest))
    return {each.ticker for each in series}


def _advance_cursors(task: PullTask, db: Writer, page: PricePage, starts: dict[str, date]) -> None:
    reached = _cursor_days(db, task.cursor)
    for ticker in page.tickers:
        through = reached.get(ticker)
        # A span that begins after the cursor leaves a gap, which the next pull must still fill.
        if through is None or trading_calendar().previous_day(starts[ticker]) <= through < page.through:
            reached[ticker] = page.through
    db.cursors.put(task.cursor, {ticker: str(day) for ticker, day in reached.items()})
    if task.has_dates:
        db.cursors.update(task.resume_cursor, **dict.fromkeys(page.tickers, str(page.through)))


def _follow_renames(task: PullTask, vendor: PriceSource, tickers: Sequence[str], since: date) -> None:
    """Applies the vendor's changes of these tickers, up to today. A company may have changed its ticker twice."""
    today = task.clock().astimezone(EXCHANGE_ZONE).date()
    listed, asked = set(tickers), dict.fromkeys(tickers, since)
    while asked:
        with reporting_bad_replies(task.source.name):
            changes = sorted(set(vendor.renames(list(asked), since, today)))
        renamed = {}
        for change in changes:
            try:
                old, new = normalise_ticker(change.old), normalise_ticker(change.new)
                wanted = old in asked and asked[old] <= change.day <= today and old in listed
                if wanted and new != old and _apply_rename(task, vendor, Rename(change.day, old, new)):
                    listed = listed - {old} | {new}
                    renamed[new] = change.day
            except (InputError, NotFoundError) as error:
                task.summary.note("rename_skipped", "a change of ticker was not followed", str(error))
        asked = renamed


def _apply_rename(task: PullTask, vendor: PriceSource, change: Rename) -> bool:
    with task.store.reading() as view:
        known = {(each.old, each.new) for each in view.ticker_history().changes}
    if (change.old, change.new) in known or _still_trades(task, vendor, change):
        return False
    with task.store.writing() as db:
        rename(db, change.old, change.new, change.day)
    task.summary.note("renamed", "renamed", f"{change.old} to {change.new} on {change.day}")
    return True


def _still_trades(task: PullTask, vendor: PriceSource, change: Rename) -> bool:
    calendar, now = trading_calendar(), task.clock()
    last = calendar.previous_day(calendar.session_of(now))
    first = calendar.previous_day(last, _RECENT_DAYS)
    with reporting_bad_replies(task.source.name):
        return change.day < first and any(
            page.bars for page in vendor.price_pages([change.old], first, last, now)
        )
