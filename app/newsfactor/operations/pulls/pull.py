"""Runs one pull, and records how its source did."""

from datetime import timedelta

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.messages import option, spell
from newsfactor.operations.data.earnings import store_earnings
from newsfactor.operations.pulls.news import pull_archive, pull_feed
from newsfactor.operations.pulls.prices import pull_prices
from newsfactor.operations.pulls.quotes import pull_quotes
from newsfactor.operations.pulls.task import PullTask
from newsfactor.readers.replies import read_vendor_earnings
from newsfactor.vendors.catalogue import Vendor
from newsfactor.vendors.feed import Feed
from newsfactor.vendors.source import (
    EarningsSource,
    NewsArchive,
    PriceSource,
    QuoteSource,
    SourceError,
    reporting_bad_replies,
)

# The days just past show when reports really came. Those ahead are enough to see where a date has moved.
_BACK, _AHEAD = timedelta(days=7), timedelta(days=45)


def pull(task: PullTask, vendor: Vendor) -> None:
    """Pages that were stored before a failure stay, and the same pull goes on after them."""
    if task.first and task.last and task.first > task.last:
        raise InputError(f"{option('start', task.first)} is after {option('end', task.last)}")
    if task.first and task.first > task.clock().date():
        raise InputError(f"{option('start', task.first)} is in the future")
    if task.has_dates:
        # How the past was fetched says nothing about whether this morning's news is arriving.
        _fetch(task, vendor)
        return
    name, subject = task.source.name, task.subject
    with task.store.writing() as db:
        db.sources.tried(name, subject, task.clock())
    try:
        _fetch(task, vendor)
    except (SourceError, InputError) as error:
        with task.store.writing() as db:
            db.sources.failed(name, subject, spell(str(error), lambda option, _: option))
        raise
    with task.store.writing() as db:
        db.sources.succeeded(name, subject, task.clock())


def _fetch(task: PullTask, vendor: Vendor) -> None:
    if isinstance(vendor, Feed):
        pull_feed(task, vendor)
    elif task.subject == "news":
        assert isinstance(vendor, NewsArchive)
        pull_archive(task, vendor)
    elif task.subject == "quotes":
        assert isinstance(vendor, QuoteSource)
        pull_quotes(task, vendor)
    elif task.subject == "earnings":
        assert isinstance(vendor, EarningsSource)
        _pull_earnings(task, vendor)
    else:
        assert isinstance(vendor, PriceSource)
        pull_prices(task, vendor)


def _pull_earnings(task: PullTask, vendor: EarningsSource) -> None:
    name, today = task.source.name, task.clock().astimezone(EXCHANGE_ZONE).date()
    if task.has_dates and not vendor.has_history:
        task.summary.note("no_history", "it has no history, so these are the coming dates")
    last = task.last or today + _AHEAD
    with reporting_bad_replies(name):
        dates = vendor.earnings_dates(task.first or min(today, last) - _BACK, last)
    reports = read_vendor_earnings(dates, name, task.clock(), task.summary)
    task.summary.require_usable_rows()
    with task.store.writing() as db:
        store_earnings(task.importing(db), reports)
