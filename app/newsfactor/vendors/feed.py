"""An RSS or Atom feed. It has no history: it shows its newest items, and says whether they have changed."""

import httpx

from newsfactor.settings import SourceConfig
from newsfactor.vendors.connection import Connection
from newsfactor.vendors.source import Bookmark

_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_ACCEPT = "application/rss+xml, application/atom+xml, application/xml;q=0.9, */*;q=0.5"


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
