"""The store as it would be with more articles, for forecasts that must store nothing and lock nothing."""

from collections.abc import Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import Any

from newsfactor.news.article import Article
from newsfactor.store.copies import Change, by_session
from newsfactor.store.reader import ARTICLE_FIELDS, Reader


class Preview(Reader):
    def __init__(self, db: Reader, articles: Sequence[Article]) -> None:
        super().__init__(db.connection)
        self._changes: dict[date, Change] = {}
        self._changed_summaries: dict[date, Mapping[Any, Any]] = {}
        for session, arrivals in by_session(articles).items():
            keys = self._session_keys(session)
            self._changes[session] = keys.merge(arrivals)
            self._changed_summaries[session] = keys.summary()
        self.added = sum(change.added for change in self._changes.values())

    def _summaries(self, first: date, last: date) -> dict[date, Mapping[Any, Any]]:
        changed = {day: each for day, each in self._changed_summaries.items() if first <= day <= last}
        return dict(sorted((super()._summaries(first, last) | changed).items()))

    def _session_rows(self, session: date, count: int) -> Sequence[Sequence[Any]]:
        change = self._changes.get(session, Change())
        stored = [row for row in super()._session_rows(session, count) if row[-1] not in change.hidden]
        fields = attrgetter(*ARTICLE_FIELDS)
        return stored + [fields(row) for row in change.rows if row.hidden_by is None]
