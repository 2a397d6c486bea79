"""Stored articles, as they are now or as of an earlier state. Spans are of sessions, and include both ends.

A state gives each session's `row_count` at some time. Tags come under today's tickers.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, bindparam, delete, func, select, update

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.renames import TickerHistory
from newsfactor.news.article import TICKER_SEPARATOR, Article, article_frame
from newsfactor.store import bulk, schema
from newsfactor.store.schema import from_microseconds
from newsfactor.store.session_log import (
    NO_KEYS,
    Change,
    Columns,
    Keys,
    SessionLog,
    SessionSummary,
    StoredRow,
    by_session,
    share_a_key,
    text_keys_of,
    url_keys_of,
)

_articles, _sessions = schema.articles.c, schema.sessions.c

# A row as it is read: `Article`'s fields but the session, and then what the store adds.
_ROW_FIELDS = (*Article._fields[1:], "pooled_tickers", "digest", "position")
_PUBLISHED, _POOLED, _DIGEST, _POSITION = map(
    _ROW_FIELDS.index, ("published", "pooled_tickers", "digest", "position")
)
Row = Sequence[Any]
_ROWS_AT_A_TIME = 50_000
_HEADLINE_CHARACTERS = 200
_SUMMARY = select(schema.sessions).where(_sessions.session == bindparam("session"))
# Built once, and not for each of the schedule's many short transactions.
_ROWS_AS_OF = select(*_articles[_ROW_FIELDS]).where(
    _articles.session == bindparam("session"),
    _articles.position < bindparam("rows"),
    _articles.hidden_by.is_(None) | (_articles.hidden_by >= bindparam("rows")),
)
_HIDE = (
    update(schema.articles)
    .where(_articles.session == bindparam("day"), _articles.position == bindparam("place"))
    .values(hidden_by=bindparam("by"))
)


class ArticleRecords:
    def __init__(self, connection: Connection, ticker_history: Callable[[], TickerHistory]) -> None:
        self._connection, self._ticker_history = connection, ticker_history

    def summaries(self, first: date, last: date) -> dict[date, SessionSummary]:
        """In order, of the sessions that have articles."""
        query = select(schema.sessions).where(_sessions.session.between(first, last), _sessions.counted > 0)
        rows = self._connection.execute(query.order_by(_sessions.session))
        return {session: SessionSummary(*summary) for session, *summary in rows}

    def counts(self) -> dict[date, int]:
        return {day: each.counted for day, each in self.summaries(date.min, date.max).items()}

    def state(self, first: date, last: date) -> dict[date, int]:
        """A snapshot marker: `as_of` turns it into these same articles at any later time."""
        return {day: each.row_count for day, each in self.summaries(first, last).items()}

    def as_of(self, state: Mapping[date, int]) -> pd.DataFrame:
        """By session, then time. The order depends on content alone, so that sums over it are repeatable."""
        history, parts = self._ticker_history(), []
        days: list[date] = []
        rows: list[Row] = []
        for day in sorted(state):
            found = self._sorted_rows(day, state[day])
            days += [day] * len(found)
            rows += found
            if len(rows) >= _ROWS_AT_A_TIME:
                parts.append(_frame(days, rows, history))
                days, rows = [], []
        if rows:
            parts.append(_frame(days, rows, history))
        return pd.concat(parts, ignore_index=True) if parts else article_frame([])

    def headlines(self, first: date, last: date) -> pd.DataFrame:
        """The columns `session`, `published`, `title`, `tickers` and `publisher`.

        It is quicker than `as_of`: in no set order, and with `title` the start of the text where there is none.
        """
        pooled, own, publisher = _articles["pooled_tickers", "tickers", "publisher"]
        title = func.coalesce(
            func.nullif(_articles.title, ""), func.substr(_articles.text, 1, _HEADLINE_CHARACTERS)
        )
        query = select(
            _articles.published, title, func.coalesce(pooled, own, ""), func.coalesce(publisher, "")
        ).where(_articles.session == bindparam("session"), _articles.hidden_by.is_(None))
        days: list[date] = []
        rows: list[Row] = []
        for session in self.summaries(first, last):
            found = bulk.fetch(self._connection, query, {"session": session})
            days += [session] * len(found)
            rows += found
        published, titles, tags, publishers = bulk.transposed(rows, 4)
        return pd.DataFrame(
            {
                "session": bulk.days(days),
                "published": bulk.times(published),
                "title": pd.array(titles, "str"),
                "tickers": pd.array(_all_renamed(tags, days, self._ticker_history()), "str"),
                "publisher": pd.array(publishers, "str"),
            }
        )

    def each(self, state: Mapping[date, int] | None = None) -> Iterator[Article]:
        """By session, then time. Without a `state`, all that count now."""
        history = self._ticker_history()
        state = self.state(date.min, date.max) if state is None else state
        for day in sorted(state):
            for row in self._sorted_rows(day, state[day]):
                article = _article(day, row)
                tags = _tags(row[_POOLED]) or article.tickers
                yield article._replace(tickers=_renamed(tags, day, history)) if tags else article

    def fields_in_use(self) -> set[str]:
        """Which of `Article`'s optional fields any article that counts has."""
        names = ("url_key", "tickers", "pooled_tickers", "updated", "first_published", "publisher")
        counts = map(func.count, _articles[names])
        row = self._connection.execute(select(*counts).where(_articles.hidden_by.is_(None))).one()
        fields = ("url", "tickers", "tickers", "updated", "first_published", "publisher")
        return {name for name, count in zip(fields, row, strict=True) if count}

    def has_tag(self, ticker: str) -> bool:
        """As it arrived, on any article. It reads the whole table."""
        tags = TICKER_SEPARATOR + _articles.tickers + TICKER_SEPARATOR
        tagged = tags.contains(f"{TICKER_SEPARATOR}{ticker}{TICKER_SEPARATOR}", autoescape=True)
        query = select(_articles.position).where(tagged, _articles.removed.is_(None))
        return self._connection.scalar(query.limit(1)) is not None

    def related(self, articles: Sequence[Article], first: date, last: date) -> list[Article]:
        """The articles of these sessions that have the words or the URL of one of `articles`, counting or not."""
        text_keys, url_keys = text_keys_of(articles), url_keys_of([article.url for article in articles])
        sessions = select(_sessions.session).where(_sessions.session.between(first, last))
        found = []
        for session in self._connection.scalars(sessions).all():
            positions, texts, urls = self._keys(session).T
            is_related = share_a_key(texts, urls, text_keys, url_keys)
            found += [row.article for row in self.stored_rows(session, positions[is_related].tolist())]
        return found

    def stored_rows(self, session: date, positions: Sequence[int] | None = None) -> list[StoredRow]:
        """In order of arrival, whether they count or not. None asks for all."""
        columns = _articles[(*_ROW_FIELDS, "hidden_by", "received")]
        query = (
            select(*columns)
            .where(_articles.session == session, _articles.removed.is_(None))
            .order_by(_articles.position)
        )
        queries = [query] if positions is None else bulk.where_in(query, _articles.position, positions)
        return [_stored_row(session, row) for each in queries for row in bulk.fetch(self._connection, each)]

    def _log(self, session: date) -> SessionLog:
        found = self._connection.execute(_SUMMARY, {"session": session}).first()
        if found is None:
            return SessionLog(session, SessionSummary(), NO_KEYS, self.related)
        return SessionLog(session, SessionSummary(*found[1:]), self._keys(session), self.related)

    def _keys(self, session: date) -> Keys:
        """The URLs' keys are made afresh, since the stored ones of older databases tell `http` from `https`."""
        query = select(_articles.position, _articles.text_key, _articles.url)
        rows = bulk.fetch(
            self._connection, query.where(_articles.session == session, _articles.removed.is_(None))
        )
        stored = np.array([row[:2] for row in rows], np.int64).reshape(-1, 2)
        return np.column_stack([stored, url_keys_of([row[2] for row in rows])])

    def _rows(self, session: date, count: int) -> Sequence[Row]:
        return bulk.fetch(self._connection, _ROWS_AS_OF, {"session": session, "rows": count})

    def _sorted_rows(self, session: date, count: int) -> list[Row]:
        def time_and_digest(row: Row) -> tuple[int, int]:
            return bulk.NO_TIME if row[_PUBLISHED] is None else row[_PUBLISHED], row[_DIGEST]

        return sorted(self._rows(session, count), key=time_and_digest)


class ArticleWriter(ArticleRecords):
    """`replaced` counts the revisions that have taken a stored article's place in this transaction."""

    def __init__(self, connection: Connection, ticker_history: Callable[[], TickerHistory]) -> None:
        super().__init__(connection, ticker_history)
        self.replaced = 0
        # Kept between batches, since an unsorted file returns to each session many times.
        self._logs: dict[date, SessionLog] = {}

    def add(self, articles: Sequence[Article], received: datetime | None = None) -> int:
        """The number that are not copies of stored articles, or of each other. Revisions are among them."""
        received = received or datetime.now(UTC)
        groups = by_session(articles)
        return self._merge({session: (group, [received] * len(group)) for session, group in groups.items()})

    def keep_only(self, session: date, rows: Sequence[StoredRow]) -> None:
        """Leaves the session as if nothing but these of its rows had ever arrived."""
        its_rows, its_summary = _articles.session == session, _sessions.session == session
        if self._is_in_a_forecast(session):
            # Stored forecasts go on explaining themselves from these rows.
            mark = self._connection.execute(select(_sessions.row_count).where(its_summary)).scalar_one()
            change = update(schema.articles).where(its_rows)
            self._connection.execute(change.where(_articles.hidden_by.is_(None)).values(hidden_by=mark))
            self._connection.execute(change.values(removed=True))
            emptied = SessionSummary(row_count=mark + 1)
            bulk.upsert(self._connection, schema.sessions, [(session.isoformat(), *emptied)])
        else:
            self._connection.execute(delete(schema.articles).where(its_rows))
            self._connection.execute(delete(schema.sessions).where(its_summary))
        self._logs.pop(session, None)
        if rows:
            self._merge({session: ([row.article for row in rows], [row.received for row in rows])})

    def _is_in_a_forecast(self, session: date) -> bool:
        day = schema.forecasts.c.day
        query = select(day).where(day.between(session, trading_calendar().next_day(session)))
        return self._connection.scalar(query.limit(1)) is not None

    def _merge(self, arrivals: Mapping[date, tuple[Sequence[Article], Sequence[datetime | None]]]) -> int:
        columns: Columns = defaultdict(list)
        summaries, new = [], 0
        hidden: list[dict[str, Any]] = []
        for session in sorted(arrivals):
            if session not in self._logs:
                self._logs[session] = self._log(session)
            log = self._logs[session]
            change = log.merge(*arrivals[session], self.stored_rows)
            if change.columns or change.hidden:
                for name, values in change.columns.items():
                    columns[name] += values
                hidden += [
                    {"day": session, "place": place, "by": change.hidden_by} for place in change.hidden
                ]
                summaries.append((session.isoformat(), *log.summary))
                new += change.added + change.replaced
                self.replaced += change.replaced
        bulk.insert_columns(self._connection, schema.articles, columns)
        bulk.upsert(self._connection, schema.sessions, summaries)
        if hidden:
            self._connection.execute(_HIDE, hidden)
        return new


class ArticlePreview(ArticleRecords):
    """The articles as they would be with some more. `added` is what `ArticleWriter.add` would give."""

    def __init__(
        self,
        connection: Connection,
        ticker_history: Callable[[], TickerHistory],
        articles: Sequence[Article],
        received: datetime,
    ) -> None:
        super().__init__(connection, ticker_history)
        self._changes: dict[date, Change] = {}
        self._summaries: dict[date, SessionSummary] = {}
        for session, arrivals in by_session(articles).items():
            log = self._log(session)
            self._changes[session] = log.merge(arrivals, [received] * len(arrivals), self.stored_rows)
            self._summaries[session] = log.summary
        self.added = sum(change.added + change.replaced for change in self._changes.values())

    def summaries(self, first: date, last: date) -> dict[date, SessionSummary]:
        changed = {day: each for day, each in self._summaries.items() if first <= day <= last}
        return dict(sorted((super().summaries(first, last) | changed).items()))

    def _rows(self, session: date, count: int) -> Sequence[Row]:
        change = self._changes.get(session, Change())
        hidden = set(change.hidden)
        stored = [row for row in super()._rows(session, count) if row[_POSITION] not in hidden]
        new = zip(*(change.columns[name] for name in _ROW_FIELDS), strict=True)
        return stored + [row for row, by in zip(new, change.columns["hidden_by"], strict=True) if by is None]


def _stored_row(session: date, row: Row) -> StoredRow:
    article = _article(session, row)
    hidden_by, received = row[len(_ROW_FIELDS) :]
    tags = _tags(row[_POOLED]) or article.tickers
    return StoredRow(row[_POSITION], hidden_by is None, row[_DIGEST], article, tags, _instant(received))


def _article(session: date, row: Row) -> Article:
    published, title, text, url, tags, updated, first_published, publisher = row[:_POOLED]
    times = _instant(updated), _instant(first_published)
    return Article(session, _instant(published), title, text, url, _tags(tags), *times, publisher or "")


def _instant(microseconds: int | None) -> datetime | None:
    return None if microseconds is None else from_microseconds(microseconds)


def _tags(joined: str | None) -> tuple[str, ...]:
    return tuple(joined.split(TICKER_SEPARATOR)) if joined else ()


def _renamed(tags: tuple[str, ...], session: date, history: TickerHistory) -> tuple[str, ...]:
    return tuple(sorted({history.today(tag, session) for tag in tags})) if history.changes else tags


def _all_renamed(tags: list[str], sessions: list[date], history: TickerHistory) -> list[str]:
    former = {change.old for change in history.changes}
    if not former:
        return tags
    has_former = cache(lambda joined: not former.isdisjoint(_tags(joined)))
    return [
        TICKER_SEPARATOR.join(_renamed(_tags(joined), session, history)) if has_former(joined) else joined
        for session, joined in zip(sessions, tags, strict=True)
    ]


def _frame(days: list[date], rows: list[Row], history: TickerHistory) -> pd.DataFrame:
    stored = dict(zip(_ROW_FIELDS, zip(*rows, strict=True), strict=True))
    tags = [
        pooled or own or "" for pooled, own in zip(stored["pooled_tickers"], stored["tickers"], strict=True)
    ]
    return pd.DataFrame(
        {
            "session": bulk.days(days),
            "published": bulk.times(stored["published"]),
            **{name: pd.array(stored[name], "str") for name in ("title", "text", "url")},
            "tickers": pd.array(_all_renamed(tags, days, history), "str"),
            "updated": bulk.times(stored["updated"]),
            "first_published": bulk.times(stored["first_published"]),
            "publisher": pd.array([name or "" for name in stored["publisher"]], "str"),
        }
    )
