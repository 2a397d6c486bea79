"""Reads the articles table, as it is now or as of an earlier state."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Select, bindparam, func, select

from newsfactor.market.renames import TickerHistory
from newsfactor.news.article import TICKER_SEPARATOR, Article, article_frame
from newsfactor.store import bulk, schema
from newsfactor.store.schema import from_microseconds
from newsfactor.store.session_log import (
    NO_KEYS,
    Keys,
    SessionLog,
    SessionSummary,
    StoredRow,
    share_a_key,
    text_keys_of,
    url_keys_of,
)

_articles, _sessions = schema.articles.c, schema.sessions.c

# A row as it is read: `Article`'s fields but the session, and then what the store adds.
ROW_FIELDS = (*Article._fields[1:], "pooled_tickers", "digest", "position")
_PUBLISHED, _POOLED, _DIGEST, _POSITION = map(
    ROW_FIELDS.index, ("published", "pooled_tickers", "digest", "position")
)
Row = Sequence[Any]
# Stands for null in arrays of integers. It is NumPy's NaT, too.
_ABSENT = -(2**63)
_ROWS_AT_A_TIME = 50_000
_HEADLINE_CHARACTERS = 200
_SUMMARY = select(schema.sessions).where(_sessions.session == bindparam("session"))


@cache
def _rows_as_of(upgraded: bool) -> Select[Any]:
    """Built once, and not for each of the schedule's many short transactions."""
    return select(*schema.readable(_articles[ROW_FIELDS], upgraded)).where(
        _articles.session == bindparam("session"),
        _articles.position < bindparam("rows"),
        _articles.hidden_by.is_(None) | (_articles.hidden_by >= bindparam("rows")),
    )


class ArticleRecords:
    """A `state` gives each session's `row_count` at some time. Tags are renamed by the ticker `history`."""

    def __init__(self, connection: Connection, upgraded: bool = True) -> None:
        self._connection, self._upgraded = connection, upgraded

    def summaries(self, first: date, last: date) -> dict[date, SessionSummary]:
        """In order, of the sessions that have articles."""
        query = select(schema.sessions).where(_sessions.session.between(first, last), _sessions.counted > 0)
        rows = self._connection.execute(query.order_by(_sessions.session))
        return {session: SessionSummary(*summary) for session, *summary in rows}

    def fields_in_use(self) -> set[str]:
        """Which of `Article`'s optional fields any article that counts has."""
        names = ("url_key", "tickers", "pooled_tickers", "updated", "first_published", "publisher")
        counts = map(func.count, schema.readable(_articles[names], self._upgraded))
        row = self._connection.execute(select(*counts).where(_articles.hidden_by.is_(None))).one()
        fields = ("url", "tickers", "tickers", "updated", "first_published", "publisher")
        return {name for name, count in zip(fields, row, strict=True) if count}

    def has_tag(self, ticker: str) -> bool:
        """As it arrived, on any article. It reads the whole table."""
        tags = TICKER_SEPARATOR + _articles.tickers + TICKER_SEPARATOR
        tagged = tags.contains(f"{TICKER_SEPARATOR}{ticker}{TICKER_SEPARATOR}", autoescape=True)
        query = select(_articles.position).where(tagged, _articles.removed.is_(None))
        return self._connection.scalar(query.limit(1)) is not None

    def frame(self, state: Mapping[date, int], history: TickerHistory) -> pd.DataFrame:
        """By session, then time. The order depends on content alone, so that sums over it are repeatable."""
        parts = []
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

    def headlines(self, sessions: Sequence[date], history: TickerHistory) -> pd.DataFrame:
        """The columns `session`, `published`, `title`, `tickers` and `publisher`."""
        pooled, own, publisher = schema.readable(
            _articles["pooled_tickers", "tickers", "publisher"], self._upgraded
        )
        title = func.coalesce(
            func.nullif(_articles.title, ""), func.substr(_articles.text, 1, _HEADLINE_CHARACTERS)
        )
        query = select(
            _articles.published, title, func.coalesce(pooled, own, ""), func.coalesce(publisher, "")
        ).where(_articles.session == bindparam("session"), _articles.hidden_by.is_(None))
        days: list[date] = []
        rows: list[Row] = []
        for session in sessions:
            found = bulk.fetch(self._connection, query, {"session": session})
            days += [session] * len(found)
            rows += found
        published, titles, tags, publishers = ([row[column] for row in rows] for column in range(4))
        return pd.DataFrame(
            {
                "session": bulk.days(days),
                "published": _times(published),
                "title": pd.array(titles, "str"),
                "tickers": pd.array(_all_renamed(tags, days, history), "str"),
                "publisher": pd.array(publishers, "str"),
            }
        )

    def each(self, state: Mapping[date, int], history: TickerHistory) -> Iterator[Article]:
        for day in sorted(state):
            for row in self._sorted_rows(day, state[day]):
                article = _article(day, row)
                tags = _tags(row[_POOLED]) or article.tickers
                yield article._replace(tickers=_renamed(tags, day, history)) if tags else article

    def log(self, session: date) -> SessionLog:
        found = self._connection.execute(_SUMMARY, {"session": session}).first()
        if found is None:
            return SessionLog(session, SessionSummary(), NO_KEYS, self.related)
        return SessionLog(session, SessionSummary(*found[1:]), self._keys(session), self.related)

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
        removed, *columns = schema.readable(
            _articles[("removed", *ROW_FIELDS, "hidden_by", "received")], self._upgraded
        )
        query = (
            select(*columns)
            .where(_articles.session == session, removed.is_(None))
            .order_by(_articles.position)
        )
        queries = [query] if positions is None else bulk.where_in(query, _articles.position, positions)
        return [_stored_row(session, row) for each in queries for row in bulk.fetch(self._connection, each)]

    def _keys(self, session: date) -> Keys:
        """The URLs' keys are made afresh, since the stored ones of older databases tell `http` from `https`."""
        (removed,) = schema.readable([_articles.removed], self._upgraded)
        query = select(_articles.position, _articles.text_key, _articles.url)
        rows = bulk.fetch(self._connection, query.where(_articles.session == session, removed.is_(None)))
        stored = np.array([row[:2] for row in rows], np.int64).reshape(-1, 2)
        return np.column_stack([stored, url_keys_of([row[2] for row in rows])])

    def _rows(self, session: date, count: int) -> Sequence[Row]:
        return bulk.fetch(self._connection, _rows_as_of(self._upgraded), {"session": session, "rows": count})

    def _sorted_rows(self, session: date, count: int) -> list[Row]:
        rows = self._rows(session, count)
        return sorted(
            rows, key=lambda row: (_ABSENT if row[_PUBLISHED] is None else row[_PUBLISHED], row[_DIGEST])
        )


def _stored_row(session: date, row: Row) -> StoredRow:
    article = _article(session, row)
    hidden_by, received = row[len(ROW_FIELDS) :]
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


def _times(microseconds: Sequence[int | None]) -> pd.DatetimeIndex:
    counts = np.array([_ABSENT if value is None else value for value in microseconds], np.int64)
    return pd.DatetimeIndex(counts.view("datetime64[us]"), tz="UTC")


def _frame(days: list[date], rows: list[Row], history: TickerHistory) -> pd.DataFrame:
    stored = dict(zip(ROW_FIELDS, zip(*rows, strict=True), strict=True))
    tags = [
        pooled or own or "" for pooled, own in zip(stored["pooled_tickers"], stored["tickers"], strict=True)
    ]
    return pd.DataFrame(
        {
            "session": bulk.days(days),
            "published": _times(stored["published"]),
            **{name: pd.array(stored[name], "str") for name in ("title", "text", "url")},
            "tickers": pd.array(_all_renamed(tags, days, history), "str"),
            "updated": _times(stored["updated"]),
            "first_published": _times(stored["first_published"]),
            "publisher": pd.array([name or "" for name in stored["publisher"]], "str"),
        }
    )
