"""Follows the changes of ticker that a vendor tells of, and finds what it still files under a former ticker."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.notices import Notice
from newsfactor.market.securities import normalise_ticker
from newsfactor.operations.data.renaming import rename
from newsfactor.operations.pulls.task import PullTask
from newsfactor.option_names import spell
from newsfactor.vendors.source import Bar, PriceSource, Rename, reporting_bad_replies

# A ticker that has bars in these last days, well after a company gave it up, is another company's by now.
_RECENT_DAYS = 5
# For this long after a rename, a vendor may go on using the former ticker.
_LINGERING = timedelta(days=30)


class FormerTicker(NamedTuple):
    """The company that gave it up on `day` now has the ticker `today`."""

    today: str
    day: date

    def may_mean_it(self, day: date) -> bool:
        return day < self.day + _LINGERING


def follow_renames(
    task: PullTask, vendor: PriceSource, tickers: Sequence[str], since: date
) -> dict[str, FormerTicker]:
    """Applies the vendor's changes of these tickers, up to today, and gives the tickers that they had before."""
    today = task.clock().astimezone(EXCHANGE_ZONE).date()
    listed, asked, told = set(tickers), dict.fromkeys(tickers, since), set[Rename]()
    # A company may have changed its ticker twice.
    while asked:
        with reporting_bad_replies(task.source.name):
            changes = sorted(set(_spelled(task, vendor.renames(list(asked), since, today))))
        renamed = {}
        for change in changes:
            day, old, new = change
            if asked.get(old, date.max) <= day <= today and old in listed and _follow(task, vendor, change):
                listed = listed - {old} | {new}
                renamed[new] = day
        asked, told = renamed, told | set(changes)
    with task.store.reading() as db:
        known = {Rename(change.day, change.old, change.new) for change in db.ticker_history().changes}
    former: dict[str, FormerTicker] = {}
    for day, old, new in sorted(told | known, reverse=True):
        company = former[new].today if new in former and day <= former[new].day else new
        if company in listed and company != old:
            former.setdefault(old, FormerTicker(company, day))
    return former


def under_one_ticker(bars: Sequence[Bar], former: Mapping[str, FormerTicker]) -> list[Bar]:
    """For a vendor that files each day under that day's ticker. Where both have a bar, the rename's date decides."""
    chosen = {(bar.ticker, bar.date): bar for bar in bars if bar.ticker not in former}
    for bar in bars:
        if company := former.get(bar.ticker):
            day, key = date.fromisoformat(str(bar.date)), (company.today, bar.date)
            if day < company.day or (company.may_mean_it(day) and key not in chosen):
                chosen[key] = bar._replace(ticker=company.today)
    return list(chosen.values())


def _spelled(task: PullTask, changes: Iterable[Rename]) -> Iterator[Rename]:
    for day, old, new in changes:
        try:
            spelled = Rename(day, normalise_ticker(old), normalise_ticker(new))
        except InputError as error:
            task.summary.note("rename_skipped", "a change of ticker was not followed", str(error))
        else:
            if spelled.old != spelled.new:
                yield spelled


def _follow(task: PullTask, vendor: PriceSource, change: Rename) -> bool:
    day, old, new = change
    with task.store.reading() as view:
        if (old, new) in {each[:2] for each in view.ticker_history().changes}:
            return False
    reason = f"{old} still trades, so the change may be an earlier holder's"
    if not _still_trades(task, vendor, change):
        try:
            with task.store.writing() as db:
                rename(db, old, new, day)
        except (InputError, NotFoundError) as error:
            reason = spell(str(error), lambda option, _: option)
        else:
            task.summary.note("renamed", "renamed", f"{old} to {new} on {day}")
            return True
    task.summary.note("rename_skipped", "a change of ticker was not followed", f"{old} to {new}: {reason}")
    with task.store.writing() as db:
        db.notices.add(Notice(old, day, "rename_skipped", f"{new}: {reason}"))
    return False


def _still_trades(task: PullTask, vendor: PriceSource, change: Rename) -> bool:
    calendar, now = trading_calendar(), task.clock()
    last = calendar.previous_day(calendar.session_of(now))
    first = calendar.previous_day(last, _RECENT_DAYS)
    with reporting_bad_replies(task.source.name):
        return change.day < first and any(
            page.bars for page in vendor.price_pages([change.old], first, last, now)
        )
