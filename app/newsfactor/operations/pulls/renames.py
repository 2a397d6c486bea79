"""Applies the changes of ticker that a vendor tells of."""

from collections.abc import Sequence
from datetime import date

from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.tickers import normalise_ticker
from newsfactor.operations.data.renaming import rename
from newsfactor.operations.pulls.task import PullTask
from newsfactor.vendors.source import PriceSource, Rename, expecting_its_format

# A ticker that has bars in these last days, well after a company gave it up, is another company's by now.
_RECENT_DAYS = 5


def follow_renames(task: PullTask, vendor: PriceSource, tickers: Sequence[str], since: date) -> None:
    """Of `tickers`, up to today. A company may have changed its ticker twice."""
    today = task.clock().astimezone(EXCHANGE_ZONE).date()
    listed, asked = set(tickers), dict.fromkeys(tickers, since)
    while asked:
        with expecting_its_format(task.source.name):
            changes = sorted(set(vendor.renames(list(asked), since, today)))
        renamed = {}
        for change in changes:
            try:
                old, new = normalise_ticker(change.old), normalise_ticker(change.new)
                wanted = old in asked and asked[old] <= change.day <= today and old in listed
                if wanted and new != old and _apply(task, vendor, Rename(change.day, old, new)):
                    listed = listed - {old} | {new}
                    renamed[new] = change.day
            except (InputError, NotFoundError) as error:
                task.summary.note("rename_skipped", "a change of ticker was not followed", str(error))
        asked = renamed


def _apply(task: PullTask, vendor: PriceSource, change: Rename) -> bool:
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
    with expecting_its_format(task.source.name):
        return change.day < first and any(
            page.bars for page in vendor.price_pages([change.old], first, last, now)
        )
