"""Runs one pull, and records how its source did."""

from newsfactor.errors import InputError
from newsfactor.operations.pulls.earnings import pull_earnings
from newsfactor.operations.pulls.news import pull_archive, pull_feed
from newsfactor.operations.pulls.prices import pull_prices
from newsfactor.operations.pulls.quotes import pull_quotes
from newsfactor.operations.pulls.task import PullTask
from newsfactor.option_names import option, spell
from newsfactor.vendors.catalogue import Vendor
from newsfactor.vendors.feed import Feed
from newsfactor.vendors.source import EarningsSource, NewsArchive, PriceSource, QuoteSource, SourceError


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
        pull_earnings(task, vendor)
    else:
        assert isinstance(vendor, PriceSource)
        pull_prices(task, vendor)
