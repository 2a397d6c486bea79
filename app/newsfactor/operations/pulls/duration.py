"""How long a pull from Massive will take, which on its free plan can be most of an hour."""

from collections.abc import Sequence
from datetime import date, datetime
from math import ceil

from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.models.registry import resolve_model
from newsfactor.operations.pulls.prices import HISTORY_DAYS
from newsfactor.operations.pulls.task import PullTask, pulled_tickers
from newsfactor.vendors.massive import Massive
from newsfactor.vendors.throttle import WINDOW_SECONDS, free_plan_limit

# A guess, since a page holds 1,000 stories and only the pull shows how many there are.
_NEWS_DAYS_A_REQUEST = 3


def expected_wait(tasks: Sequence[PullTask]) -> str | None:
    """For the tasks of one source, which share its limit. None if that will not hold them up."""
    if not tasks or (source := tasks[0].source).kind != "massive":
        return None
    requests = sum(
        _price_requests(task) if task.subject == "prices" else _news_requests(task) for task in tasks
    )
    limit = source.requests_per_minute or free_plan_limit(source)
    if limit is None or requests <= limit:
        return None
    minutes = round((ceil(requests / limit) - 1) * WINDOW_SECONDS / 60)
    wait = f"{source.name}: about {requests:,} requests, which take {minutes:,} minute{'s' * (minutes > 1)}"
    if source.requests_per_minute:
        return f"{wait} at the {limit} a minute that requests_per_minute allows."
    return f"{wait} at the free plan's {limit} a minute. A paid plan is not slowed."


def _price_requests(task: PullTask) -> int:
    """One for each day, back to the stock that is furthest behind."""
    calendar, last = trading_calendar(), _last_day(task)
    served = resolve_model(task.store, None).tickers
    with task.store.reading() as db:
        tickers, reached = pulled_tickers(db, served), db.cursors.get(task.resume_cursor)
    if tickers and reached.keys() >= set(tickers):
        through = date.fromisoformat(min(reached[ticker] for ticker in tickers))
        first = calendar.previous_day(through, Massive.overlap_days - 1)
    else:
        first = task.first or calendar.previous_day(last, HISTORY_DAYS)
    return len(calendar.days(first, last))


def _news_requests(task: PullTask) -> int:
    calendar, last = trading_calendar(), _last_day(task)
    with task.store.reading() as db:
        newest = db.cursors.get(task.cursor).get("newest")
    if first := task.first or (newest and datetime.fromisoformat(newest).date()):
        days = len(calendar.days(first, last))
    else:
        days = resolve_model(task.store, None).features.baseline_days
    return max(ceil(days / _NEWS_DAYS_A_REQUEST), 1)


def _last_day(task: PullTask) -> date:
    calendar = trading_calendar()
    return min(task.last or date.max, calendar.previous_day(calendar.session_of(task.clock())))
