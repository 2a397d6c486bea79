"""Pulls news. Each page is stored together with the place that it reached, so a kill loses nothing.

A cursor holds `newest`, the time of the newest story so far, and `unfinished`, a request whose pages have not all
come. It follows the stories' times, not our clock, so a pull finds what a vendor backfills after an outage.
"""

from datetime import UTC, datetime, time, timedelta
from typing import Any, NamedTuple

from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.news.article import Article
from newsfactor.operations.models.registry import resolve_model
from newsfactor.operations.pulls.arrivals import from_arrival
from newsfactor.operations.pulls.task import PullTask
from newsfactor.readers.news.placing import CLOCK_SKEW
from newsfactor.readers.news.replies import read_vendor_news
from newsfactor.store.reader import Reader
from newsfactor.store.writer import Writer
from newsfactor.vendors.feed import Feed
from newsfactor.vendors.source import (
    Bookmark,
    NewsArchive,
    NewsPage,
    RefusedError,
    SourceError,
    reporting_bad_replies,
)

_BAD_REQUEST = (400, 404, 410, 422)
# A clock that has jumped ahead looks the same, and must not make this morning's stories late.
_LONG_BREAK = timedelta(days=7)


class _Request(NamedTuple):
    start: datetime
    end: datetime
    bookmark: Bookmark | None = None

    def saved(self) -> dict[str, Any]:
        return {"start": self.start.isoformat(), "end": self.end.isoformat(), "bookmark": self.bookmark}

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "_Request":
        start, end = (datetime.fromisoformat(saved[name]) for name in ("start", "end"))
        return cls(start, end, saved["bookmark"])


def pull_feed(task: PullTask, feed: Feed) -> None:
    if task.has_dates:
        task.summary.note("no_history", "a feed has no history, so this is what it shows now")
    with task.store.reading() as view:
        conditions = view.cursors.get(task.cursor).get("conditions", {})
    body, conditions = feed.fetch({} if task.has_dates else conditions)
    if body is not None:
        articles = read_vendor_news(body, task.source.name, task.clock(), task.summary)
        with task.store.writing() as db:
            _store(task, db, articles)
            db.cursors.update(task.cursor, conditions=conditions)


def pull_archive(task: PullTask, archive: NewsArchive) -> None:
    with task.store.reading() as view:
        unfinished = view.cursors.get(task.resume_cursor).get("unfinished")
    if unfinished:
        _pull_pages(task, archive, _Request.of(unfinished))
    if not (unfinished and task.last):
        request = _request(task, archive)
        # A pull with no last day runs up to now, and not only to the time when it was first tried.
        if unfinished and task.has_dates:
            reached = min(_Request.of(unfinished).end, request.end)
            request = request._replace(start=reached - _look_back(task, archive))
        _pull_pages(task, archive, request)


def _request(task: PullTask, archive: NewsArchive) -> _Request:
    """From the close before the first day, so that its morning is whole, to the midnight after the last."""
    with task.store.reading() as view:
        newest = _cursor_time(view, task)
    calendar, end = trading_calendar(), task.clock()
    if task.last and task.last < end.astimezone(EXCHANGE_ZONE).date():
        end = datetime.combine(task.last, time(23, 59, 59), EXCHANGE_ZONE).astimezone(UTC)
    if task.first:
        return _Request(calendar.close(calendar.previous_day(task.first)), end)
    if newest and newest <= end:
        return _Request(newest - _look_back(task, archive), end)
    baseline_days = resolve_model(task.store, None).features.baseline_days
    return _Request(calendar.close(calendar.previous_day(calendar.session_of(end), baseline_days + 2)), end)


def _pull_pages(task: PullTask, archive: NewsArchive, request: _Request) -> None:
    seen: list[Bookmark] = []
    page = _first_page(task, archive, request)
    while True:
        articles = read_vendor_news(page.body, task.source.name, task.clock(), task.summary)
        has_more = page.bookmark is not None and page.bookmark not in seen
        request = request._replace(bookmark=page.bookmark)
        with task.store.writing() as db:
            reached = min(_store(task, db, articles) or request.start, request.end)
            db.cursors.update(task.resume_cursor, unfinished=request.saved() if has_more else None)
            newest = _cursor_time(db, task)
            # A span that begins after the cursor leaves a gap, which the next pull must still fill.
            if newest is None or request.start <= newest < reached:
                db.cursors.update(task.cursor, newest=reached.isoformat())
        if page.bookmark is None:
            return
        if not has_more:
            raise SourceError(f"{task.source.name}: its pages go round in a circle")
        share = max((reached - request.start) / (request.end - request.start + timedelta.resolution), 0)
        task.progress(f"{task.source.name} news: {task.summary.read:,} read, up to {reached:%Y-%m-%d}", share)
        seen.append(page.bookmark)
        page = _page(task, archive, request)


def _first_page(task: PullTask, archive: NewsArchive, request: _Request) -> NewsPage:
    try:
        return _page(task, archive, request)
    except RefusedError as error:
        if request.bookmark is None or error.status not in _BAD_REQUEST:
            raise
        # The bookmark has expired since it was stored.
        return _page(task, archive, request._replace(bookmark=None))


def _page(task: PullTask, archive: NewsArchive, request: _Request) -> NewsPage:
    with reporting_bad_replies(task.source.name):
        return archive.news_page(*request)


def _look_back(task: PullTask, archive: NewsArchive) -> timedelta:
    hours = task.source.look_back_hours
    return archive.look_back if hours is None else timedelta(hours=hours)


def _cursor_time(db: Reader, task: PullTask) -> datetime | None:
    """None also for a cursor from the future, as a wrong clock leaves it: nothing says how far it really got."""
    saved, now = db.cursors.get(task.cursor).get("newest"), task.clock()
    newest = datetime.fromisoformat(saved) if saved else None
    return min(newest, now) if newest and newest <= now + CLOCK_SKEW else None


def _last_read(db: Reader, task: PullTask) -> datetime | None:
    """None for a pull of history: one with dates, a source's first, or the first after a long break."""
    checks = (check for check in db.sources.all() if check[:2] == (task.source.name, "news"))
    last_read = None if task.has_dates else next((check.succeeded_at for check in checks), None)
    return last_read if last_read and task.clock() - last_read <= _LONG_BREAK else None


def _store(task: PullTask, db: Writer, articles: list[Article]) -> datetime | None:
    """Gives the time of the newest."""
    now = task.clock()
    added = db.add_articles(from_arrival(db, articles, now, _last_read(db, task)), received=now)
    task.summary.added += added
    task.summary.already_there += len(articles) - added
    newest = max((article.published for article in articles if article.published), default=None)
    if newest:
        db.sources.sent(task.source.name, "news", newest)
    return newest
