"""Keeps a story that arrived after its morning's cutoff out of that morning, so that a backtest cannot use it.

A story is late if the source had been read since its time without giving it, or if its morning was served without
it. Any other story from before a cutoff is history: nobody had asked for it yet.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from functools import cache

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.news.article import Article
from newsfactor.store.copies import normalised_text, page_address
from newsfactor.store.reader import Reader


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
