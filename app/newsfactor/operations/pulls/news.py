"""Pulls news. Each page is stored together with the place that it reached, so a kill loses nothing.

A cursor holds `newest`, the time of the newest story so far, and `unfinished`, a request whose pages have not all
come. It follows the stories' times, not our clock, so a pull finds what a vendor backfills after an outage.

A story is late if the source had been read since its time without giving it, or if its morning was served without
it. Any other story from before a cutoff is history: nobody had asked for it yet.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Any, NamedTuple

from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.news.article import Article
from newsfactor.operations.models.registry import resolve_model
from newsfactor.operations.pulls.task import PullTask
from newsfactor.readers.articles import CLOCK_SKEW
from newsfactor.readers.replies import read_vendor_news
from newsfactor.store.copies import normalised_text, page_address
from newsfactor.store.transactions import Reader, Writer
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
    checks = (
        check for check in db.sources.all() if (check.source, check.subject) == (task.source.name, "news")
    )
    last_read = None if task.has_dates else next((check.succeeded_at for check in checks), None)
    return last_read if last_read and task.clock() - last_read <= _LONG_BREAK else None


def _store(task: PullTask, db: Writer, articles: list[Article]) -> datetime | None:
    """Gives the time of the newest."""
    now = task.clock()
    added = db.news.add(from_arrival(db, articles, now, _last_read(db, task)), received=now)
    task.summary.added += added
    task.summary.already_there += len(articles) - added
    newest = max((article.published for article in articles if article.published), default=None)
    if newest:
        db.sources.sent(task.source.name, "news", newest)
    return newest


def from_arrival(
    db: Reader, articles: Sequence[Article], now: datetime, last_read: datetime | None
) -> list[Article]:
    """The articles to store, with each late one's `published` moved and its own time in `first_published`.

    `last_read` is when the source was last read in full, and None for a pull of history.
    """
    calendar, window = trading_calendar(), db.models.active_window()
    kept: list[Article] = []
    past_cutoff: dict[date, list[Article]] = defaultdict(list)
    for article in articles:
        stamp = _stamp(article)
        morning = calendar.upcoming_day(stamp, window)
        if calendar.window_start(morning, window) <= stamp and calendar.cutoff(morning, window) <= now:
            past_cutoff[morning].append(article)
        else:
            kept.append(article)
    for morning, its_articles in past_cutoff.items():
        kept += _after_cutoff(db, morning, its_articles, now, last_read)
    return kept


def _after_cutoff(
    db: Reader, session: date, articles: list[Article], now: datetime, last_read: datetime | None
) -> list[Article]:
    calendar = trading_calendar()
    next_session = calendar.next_day(session)
    stored = db.news.related(articles, min(each.session for each in articles), next_session)
    stored_words = set(map(_words, stored))
    stored_pages = {(page_address(each.url), _first_time(each)) for each in stored if each.url}
    moved = {
        (_words(each), each.first_published)
        for each in stored
        if each.first_published and each.published != each.updated
    }
    was_served = cache(lambda: any(db.forecasts.last_on_time(session, session)))
    kept = []
    for article in articles:
        # A later pull, of history too, must not put back at its own time what was moved.
        is_moved = (_words(article), _first_time(article)) in moved
        if is_moved or (last_read and _words(article) in stored_words):
            continue
        # A time of reading that lies ahead is from a wrong clock, and says nothing.
        was_withheld = last_read is not None and _stamp(article) < last_read <= now
        if not was_withheld and not (last_read and was_served()):
            kept.append(article)
            continue
        is_edit = (page_address(article.url), _first_time(article)) in stored_pages
        is_still_news = was_withheld and not is_edit and now < calendar.close(next_session)
        # What is stale by now stays on its own day, just past the morning, so that it floods no later one.
        counts_from = now if is_still_news or now < calendar.close(session) else calendar.open(session)
        kept.append(
            article._replace(
                session=calendar.session_of(counts_from),
                published=counts_from,
                first_published=_first_time(article),
            )
        )
    return kept


def _stamp(article: Article) -> datetime:
    """One with no time of day may be from the very start of its morning."""
    return article.published or trading_calendar().window_start(article.session, Window())


def _first_time(article: Article) -> datetime | None:
    return article.first_published or article.published


def _words(article: Article) -> str:
    return normalised_text(article.title, article.text)
