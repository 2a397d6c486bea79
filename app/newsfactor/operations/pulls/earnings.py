"""Pulls the earnings calendar. It is stored whole, as one word on each company's dates."""

from datetime import timedelta

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.operations.data.quotes_and_earnings import store_earnings
from newsfactor.operations.pulls.task import PullTask
from newsfactor.readers.files import read_vendor_earnings
from newsfactor.vendors.source import EarningsSource, reporting_bad_replies

# The days just past show when reports really came. Those ahead are enough to see where a date has moved.
_BACK, _AHEAD = timedelta(days=7), timedelta(days=45)


def pull_earnings(task: PullTask, vendor: EarningsSource) -> None:
    name, today = task.source.name, task.clock().astimezone(EXCHANGE_ZONE).date()
    if task.has_dates and not vendor.has_history:
        task.summary.note("no_history", "it has no history, so these are the coming dates")
    last = task.last or today + _AHEAD
    with reporting_bad_replies(name):
        dates = vendor.earnings_dates(task.first or min(today, last) - _BACK, last)
    reports = read_vendor_earnings(dates, name, task.clock(), task.summary)
    task.summary.require_usable_rows()
    with task.store.writing() as db:
        store_earnings(db, reports, task.summary, task.clock())
