"""An RSS or Atom feed. It has no history: it shows its newest items, and says whether they have changed."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta
from functools import partial

import httpx

from newsfactor.errors import InputError
from newsfactor.readers.replies import read_vendor_news
from newsfactor.readers.summary import Summary
from newsfactor.settings import SourceConfig
from newsfactor.vendors.connection import Connection
from newsfactor.vendors.source import Bookmark, SourceError

_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_ACCEPT = "application/rss+xml, application/atom+xml, application/xml;q=0.9, */*;q=0.5"
# Longer than a holiday weekend.
_STALE_AFTER = timedelta(days=5)
_NAME = "it"


class Feed:
    def __init__(self, source: SourceConfig) -> None:
        self.connection = Connection(source)

    def fetch(self, conditions: Bookmark) -> tuple[bytes | None, Bookmark]:
        """The feed, or None if it is as it was. And the conditions for the next request."""
        reply = self.connection.get({"Accept": _ACCEPT, **conditions})
        if reply.status == httpx.codes.NOT_MODIFIED:
            return None, conditions
        given = {ask: reply.headers.get(header, "") for header, ask in _CONDITIONS.items()}
        return reply.body, {ask: value for ask, value in given.items() if value and value.isascii()}


def dead_feeds(urls: Sequence[str], now: datetime) -> dict[str, str]:
    """What is wrong with each that is dead, by its address. All are tried at once."""
    with ThreadPoolExecutor() as pool:
        faults = pool.map(partial(_fault, now=now), urls)
    return {url: fault for url, fault in zip(urls, faults, strict=True) if fault}


def _fault(url: str, now: datetime) -> str | None:
    feed = Feed(SourceConfig(kind="feed", url=url, name=_NAME, timeout_seconds=10))
    feed.connection.most_attempts = 2
    try:
        with closing(feed.connection):
            body, _ = feed.fetch({})
        articles = read_vendor_news(body, _NAME, now, Summary()) if body else []
    except (SourceError, InputError) as error:
        return str(error).removeprefix(f"{_NAME}: ")
    if not articles:
        return "it has no story that can be used"
    newest = max(each.published.date() if each.published else each.session for each in articles)
    return f"its newest story is from {newest}" if newest < (now - _STALE_AFTER).date() else None
