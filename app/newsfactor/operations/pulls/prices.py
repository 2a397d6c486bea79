"""Pulls the daily prices of the stocks that are forecast, and follows their corporate actions and renames.

A cursor holds, for each ticker, the last day that has been asked for. So a stock that is added gets its history,
and a killed pull goes on with the stocks or days that it had not reached.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import PriceSeries
from newsfactor.operations.data.prices import store_prices
from newsfactor.operations.models.registry import resolve_model
from newsfactor.operations.pulls.actions import (
    FormerTicker,
    follow_renames,
    note_unused_actions,
    pull_actions,
    under_one_ticker,
)
from newsfactor.operations.pulls.retirements import Retirements
from newsfactor.operations.pulls.task import PullTask, pulled_tickers
from newsfactor.operations.status.notices import forget_settled_notices
from newsfactor.readers.replies import read_vendor_prices
from newsfactor.store.transactions import Reader, Writer
from newsfactor.vendors.source import PricePage, PriceSource, SourceError, reporting_bad_replies

# A year: more than volatility and beta look back on, and enough for `adapt` to see how stocks move together.
HISTORY_DAYS = 260
# Stored days next to a span that are fetched with it, from which a difference of basis can be told.
_SHARED_DAYS = 2
# A corporate action may be reported, or corrected, this many trading days after its ex-date.
_LATE_ACTION_DAYS = 30


def pull_prices(task: PullTask, vendor: PriceSource) -> None:
    calendar, model = trading_calendar(), resolve_model(task.store, None)
    closed = calendar.previous_day(calendar.session_of(task.clock()))
    last = min(task.last or closed, closed)
    # The last trading day up to then.
    last = calendar.previous_day(calendar.next_day(last))
    if not (starts := _first_days(task, vendor, model.tickers, last)):
        return
    former = follow_renames(task, vendor, list(starts), min(starts.values()))
    starts = _first_days(task, vendor, model.tickers, last)
    recent = calendar.previous_day(closed, _LATE_ACTION_DAYS)
    # The stored days before a span come again as traded, and need the action that lies between them.
    actions_from = {
        ticker: min(calendar.previous_day(first, _SHARED_DAYS - 1), recent)
        for ticker, first in starts.items()
    }
    told = pull_actions(task, vendor, _by_day(actions_from), former)
    with task.store.reading() as view:
        retirements = Retirements(view, model, starts, told.actions, _cursor_days(view, task.cursor), task)
    newest = _pull_bars(task, vendor, starts, last, former, retirements)
    with task.store.writing() as db:
        note_unused_actions(db, told, actions_from, task)
        if newest and last == closed:
            retirements.review(db, newest)
        forget_settled_notices(db)
        db.cursors.put(_unfinished(task), {})


def _unfinished(task: PullTask) -> str:
    """Names the cursor of a pull that has not ended."""
    return task.resume_cursor if task.has_dates else f"{task.cursor} unfinished"


def _first_days(task: PullTask, vendor: PriceSource, served: tuple[str, ...], last: date) -> dict[str, date]:
    calendar = trading_calendar()
    with task.store.reading() as db:
        tickers, reached = pulled_tickers(db, served), _cursor_days(db, task.cursor)
    starts = {}
    for ticker in tickers:
        if task.first:
            starts[ticker] = task.first
        elif reached.get(ticker, date.max) <= last:
            starts[ticker] = calendar.previous_day(reached[ticker], vendor.overlap_days - 1)
        else:
            starts[ticker] = calendar.previous_day(last, HISTORY_DAYS)
    return {ticker: days[0] for ticker, start in starts.items() if (days := calendar.days(start, last))}


def _cursor_days(db: Reader, cursor: str) -> dict[str, date]:
    """The last day pulled for each ticker. What was asked for under a ticker that had been given up does not count."""
    history, renames, reached = db.ticker_history(), db.renames(), {}
    for ticker, text in db.cursors.get(cursor).items():
        day, rename = date.fromisoformat(text), history.last_rename(ticker)
        if rename and ticker in renames:
            reached[renames[ticker]] = min(day, trading_calendar().previous_day(rename.day))
        else:
            reached.setdefault(ticker, day)
    return reached


def _by_day(starts: Mapping[str, date]) -> dict[date, list[str]]:
    """The short spans first, since the next forecast needs them most."""
    groups = defaultdict(list)
    for ticker, first in starts.items():
        groups[first].append(ticker)
    return dict(sorted(groups.items(), reverse=True))


def _pull_bars(
    task: PullTask,
    vendor: PriceSource,
    starts: Mapping[str, date],
    last: date,
    former: Mapping[str, FormerTicker],
    retirements: Retirements,
) -> date | None:
    """Gives the newest day that any ticker had a bar for."""
    calendar, name = trading_calendar(), task.source.name
    with task.store.reading() as view:
        finished = _cursor_days(view, _unfinished(task))
    next_days = {
        ticker: max(first, calendar.next_day(finished[ticker])) if ticker in finished else first
        for ticker, first in starts.items()
        if finished.get(ticker, date.min) < last
    }
    # A vendor that cuts every pull short must not be asked for the same stocks first each time.
    groups = _by_day(next_days)
    in_turn = sorted(groups, key=lambda first: groups[first][0] in finished)
    total = sum(len(calendar.days(first, last)) for first in next_days.values())
    done, answered, newest = 0, False, dict[str, date]()
    for first in in_turn:
        for page in _pages(task, vendor, groups[first], first, last, former):
            with task.store.writing() as db:
                newest |= _store(task, db, page, first, last, retirements)
                _advance_cursors(task, db, page, next_days)
            answered = True
            for ticker in page.tickers:
                done += len(calendar.days(next_days[ticker], page.through))
                next_days[ticker] = max(next_days[ticker], calendar.next_day(page.through))
            task.progress(f"{name} prices: {task.summary.read:,} read, up to {page.through}", done / total)
    if answered and not done and not finished:
        raise SourceError(f"{name}: it sent no prices for any of the {len(next_days):,} stocks")
    unpriced = next_days.keys() - newest.keys() - retirements.tickers if answered else set()
    for ticker in sorted(unpriced):
        task.summary.note("no_prices", "no prices came for these, which may be delisted or renamed", ticker)
    return max(newest.values(), default=None)


def _pages(
    task: PullTask,
    vendor: PriceSource,
    tickers: Sequence[str],
    first: date,
    last: date,
    former: Mapping[str, FormerTicker],
) -> Iterator[PricePage]:
    """They reach into stored prices that the span would only touch."""
    calendar = trading_calendar()
    start, end = first, last
    with task.store.reading() as db:
        if _priced(db, tickers, calendar.previous_day(first)) - _priced(db, tickers, first):
            start = calendar.previous_day(first, _SHARED_DAYS)
        if _priced(db, tickers, calendar.next_day(last)):
            closed = calendar.previous_day(calendar.session_of(task.clock()))
            end = calendar.days(last, closed)[: _SHARED_DAYS + 1][-1]
    earlier = {old: each for old, each in former.items() if each.today in tickers and old not in tickers}
    asked = list(tickers) if vendor.follows_renames else [*tickers, *earlier]
    with reporting_bad_replies(task.source.name):
        for page in vendor.price_pages(asked, start, end, task.clock()):
            came = [ticker for ticker in page.tickers if ticker not in earlier]
            bars = page.bars if vendor.follows_renames else under_one_ticker(page.bars, earlier)
            yield replace(page, tickers=came, through=min(page.through, last), bars=bars)


def _priced(db: Reader, tickers: Sequence[str], day: date) -> set[str]:
    return set(db.bars.as_they_came(tickers, day, day)["ticker"])


def _store(
    task: PullTask, db: Writer, page: PricePage, first: date, last: date, retirements: Retirements
) -> dict[str, date]:
    """Gives the newest day of each ticker that had prices."""
    name, now = task.source.name, task.clock()
    sent = read_vendor_prices(page.bars, name, now, task.summary)
    series = [each for each in retirements.sift(db, _wanted(db, sent, first, last)) if len(each.days)]
    bars_sent, bars_kept = (sum(len(each.days) for each in group) for group in (sent, series))
    task.summary.already_there += bars_sent - bars_kept
    # These may be adjusted for later splits, so they never correct an action that came as it was declared.
    known = {action.key for action in db.actions.of({each.ticker for each in page.actions}, date.min)}
    db.bars.put_actions([action for action in page.actions if action.key not in known], name)
    for notice in store_prices(task.importing(db), series, name, as_traded=page.as_traded):
        db.notices.add(notice)
    newest = {each.ticker: each.days[-1].item() for each in series}
    if newest:
        db.sources.sent(name, "prices", trading_calendar().close(max(newest.values())))
    return newest


def _wanted(db: Reader, series: Collection[PriceSeries], first: date, last: date) -> list[PriceSeries]:
    """The span, and beyond it only the days that are stored."""
    calendar = trading_calendar()
    inside = np.array(calendar.days(first, last), "datetime64[D]")
    beyond = {each.ticker: each.days[~np.isin(each.days, inside)].tolist() for each in series}
    stored = {day: _priced(db, list(beyond), day) for day in set().union(*beyond.values())}
    unwanted = {ticker: [day for day in days if ticker not in stored[day]] for ticker, days in beyond.items()}
    return [
        each.select(~np.isin(each.days, np.array(unwanted[each.ticker], "datetime64[D]"))) for each in series
    ]


def _advance_cursors(task: PullTask, db: Writer, page: PricePage, starts: dict[str, date]) -> None:
    reached, span = _cursor_days(db, task.cursor), db.price_span()
    # A cursor beyond both the present and all prices was left by a clock that was ahead.
    ahead = max(task.clock().date(), span[1] if span else date.min)
    for ticker in page.tickers:
        through = reached.get(ticker)
        # A span that begins after the cursor leaves a gap, which the next pull must still fill.
        if (
            through is None
            or through > ahead
            or trading_calendar().previous_day(starts[ticker]) <= through < page.through
        ):
            reached[ticker] = page.through
    db.cursors.put(task.cursor, {ticker: str(day) for ticker, day in reached.items()})
    db.cursors.update(_unfinished(task), **dict.fromkeys(page.tickers, str(page.through)))
