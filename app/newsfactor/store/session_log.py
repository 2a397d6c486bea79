"""Turns arriving articles into rows to append to a session, and rows to hide. It knows no SQL.

Most articles share neither text nor URL with any other, and are appended in bulk. Only the rest go through the
slower rule in `copies`, together with the stored rows that share a key with them.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from hashlib import blake2b
from itertools import compress, groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.news.article import TICKER_SEPARATOR, Article
from newsfactor.store.copies import Copy, deduplicate, normalised_text, normalised_texts, page_address
from newsfactor.store.schema import to_microseconds

# Stands for no URL in arrays of keys.
NO_URL = 0
NO_KEYS = np.zeros((0, 3), np.int64)
_DAY = timedelta(days=1)

Keys = NDArray[np.int64]
# Columns of the articles table, by name.
Columns = dict[str, list[Any]]
FindRelated = Callable[[Sequence[Article], date, date], list[Article]]


class SessionSummary(NamedTuple):
    """A row of the sessions table."""

    row_count: int = 0
    counted: int = 0
    stamp: int = 0


class StoredRow(NamedTuple):
    """`article` has the tags that it arrived with, and `tags` those of all its copies."""

    position: int
    counts: bool
    digest: int
    article: Article
    tags: tuple[str, ...]
    received: datetime | None


@dataclass
class Change:
    """`added` counts new stories, and `replaced` the revisions that take the place of a stored one."""

    columns: Columns = field(default_factory=lambda: defaultdict(list))
    hidden: list[int] = field(default_factory=list)
    hidden_by: int = 0
    added: int = 0
    replaced: int = 0


class SessionLog:
    """`keys` has the position, text key and URL key of each row. Arrays keep that small for a whole archive.

    `find_related` gives the stored articles of a span of sessions that share words or a URL with some others.
    """

    def __init__(self, session: date, summary: SessionSummary, keys: Keys, find_related: FindRelated) -> None:
        self._session, self.summary, self._keys = session, summary, keys
        self._find_related = find_related

    def merge(
        self,
        articles: Sequence[Article],
        received: Sequence[datetime | None],
        read_rows: Callable[[date, list[int]], list[StoredRow]],
    ) -> Change:
        """`received` is each article's. `read_rows` gives the stored rows at some positions."""
        if resent := _from_earlier_sessions(articles):
            first = min(each.first_published for each in resent if each.first_published).date()
            repeats = _repeats(resent, self._find_related(resent, first - _DAY, self._session - _DAY))
            is_new = [article not in repeats for article in articles]
            articles, received = list(compress(articles, is_new)), list(compress(received, is_new))
        text_keys, url_keys = _keys_of(articles)
        is_unique, is_duplicate = _find_duplicates(articles, text_keys, url_keys, self._keys)
        change, unique = Change(hidden_by=self.summary.row_count), is_unique.tolist()
        unique_articles = list(compress(articles, unique))
        tags = [article.tickers for article in unique_articles]
        self._append(
            change,
            unique_articles,
            text_keys[is_unique],
            url_keys[is_unique],
            compress(received, unique),
            tags,
        )
        change.added = len(unique_articles)
        if is_duplicate.any():
            related = self._related_rows(text_keys[is_duplicate], url_keys[is_duplicate])
            arrivals = [
                Copy(_with_sorted_tags(articles[at]), received[at])
                for at in np.flatnonzero(is_duplicate).tolist()
            ]
            self._resolve_duplicates(change, arrivals, read_rows(self._session, related) if related else [])
        if change.hidden and self.summary.row_count == change.hidden_by:
            # `row_count` identifies a state of the session, so it must rise even if rows were only hidden.
            self.summary = self.summary._replace(row_count=change.hidden_by + 1)
        return change

    def _related_rows(self, text_keys: Keys, url_keys: Keys) -> list[int]:
        """The positions of the rows that these keys lead to, directly or through other rows."""
        positions, texts, urls = self._keys.T
        found = np.zeros(len(positions), bool)
        while len(positions):
            more = ~found & share_a_key(texts, urls, text_keys, url_keys)
            if not more.any():
                break
            found |= more
            text_keys, url_keys = texts[more], urls[more]
        return list(positions[found].tolist())

    def _resolve_duplicates(self, change: Change, arrivals: list[Copy], rows: list[StoredRow]) -> None:
        known: dict[Article, Copy] = {}
        for row in rows:
            known.setdefault(row.article, Copy(row.article, row.received))
        new = []
        for copy in arrivals:
            if copy.article not in known:
                known[copy.article] = copy
                new.append(copy)
        before = {known[row.article]: row for row in rows if row.counts}
        after = deduplicate(self._session, known.values())

        outdated = [row for copy, row in before.items() if after.get(copy) != row.tags]
        change.hidden = [row.position for row in outdated]
        self._update_summary(0, -len(outdated), np.array([row.digest for row in outdated], np.int64))
        shown = [copy for copy, tags in after.items() if copy not in before or before[copy].tags != tags]
        # Copies that do not count are kept too: their tags, times and URLs bear on those still to come.
        hidden = [copy for copy in new if copy not in after]
        for copies, counts in ((shown, True), (hidden, False)):
            articles = [copy.article for copy in copies]
            tags = [after.get(copy, copy.article.tickers) for copy in copies]
            self._append(
                change, articles, *_keys_of(articles), (copy.received for copy in copies), tags, counts
            )

        # A text that did not count before is a new story as far as there are more stories, and else a revision.
        gained_texts = Counter(copy.words for copy in after) - Counter(copy.words for copy in before)
        new_texts = min(gained_texts.total(), len(arrivals))
        new_stories = min(max(len(after) - len(before), 0), new_texts)
        change.added += new_stories
        change.replaced += new_texts - new_stories

    def _append(
        self,
        change: Change,
        articles: Sequence[Article],
        text_keys: Keys,
        url_keys: Keys,
        received: Iterable[datetime | None],
        tags: Sequence[tuple[str, ...]],
        counts: bool = True,
    ) -> None:
        if not articles:
            return
        _, published, titles, texts, urls, own_tags, updated, first_published, publishers = zip(
            *articles, strict=True
        )
        size, start = len(articles), self.summary.row_count
        own, pooled = _joined(own_tags), _joined(tags)
        columns: dict[str, Sequence[Any]] = {
            "session": [self._session.isoformat()] * size,
            "position": range(start, start + size),
            "hidden_by": [None if counts else change.hidden_by] * size,
            "published": _instants(published),
            "text_key": text_keys.tolist(),
            "url_key": _or_nulls(url_keys.tolist()),
            "title": titles,
            "url": urls,
            "text": texts,
            "tickers": own,
            "pooled_tickers": _where_different(pooled, own),
            "updated": _instants(updated),
            "first_published": _instants(first_published),
            "publisher": _or_nulls(publishers),
            "received": _shared_instants(received),
        }
        contents = [
            f"{time}\0{title}\0{text}\0{url}"
            for time, title, text, url in zip(columns["published"], titles, texts, urls, strict=True)
        ]
        details = (pooled, columns["updated"], columns["first_published"], columns["publisher"])
        if any(map(any, details)):
            contents = [
                f"{content}\0{more}" if any(more) else content
                for content, more in zip(contents, zip(*details, strict=True), strict=True)
            ]
        digests = _hashes(contents)
        for name, values in (columns | {"digest": digests.tolist()}).items():
            change.columns[name] += values
        self._update_summary(size, size if counts else 0, digests if counts else digests[:0])
        keys = np.column_stack([np.arange(start, start + size), text_keys, url_keys])
        self._keys = np.concatenate([self._keys, keys])

    def _update_summary(self, rows: int, counted: int, digests: Keys) -> None:
        before = self.summary
        stamp = before.stamp ^ int(np.bitwise_xor.reduce(digests))
        self.summary = SessionSummary(before.row_count + rows, before.counted + counted, stamp)


def by_session(articles: Sequence[Article]) -> dict[date, list[Article]]:
    """Without any story that only repeats one of an earlier session among them."""
    if resent := _from_earlier_sessions(articles):
        repeats = _repeats(resent, articles)
        articles = [article for article in articles if article not in repeats]
    groups: dict[date, list[Article]] = defaultdict(list)
    for session, run in groupby(articles, attrgetter("session")):
        groups[session] += run
    return groups


def _from_earlier_sessions(articles: Sequence[Article]) -> list[Article]:
    """Those that first came out before their session began."""
    calendar = trading_calendar()
    return [
        article
        for article in filter(attrgetter("first_published"), articles)
        if article.first_published
        and article.first_published < calendar.window_start(article.session, Window())
    ]


def _repeats(resent: Sequence[Article], others: Iterable[Article]) -> set[Article]:
    """Those whose words another has had since they first came out. Vendors resend a story on any change to it."""
    sessions: dict[str, set[date]] = defaultdict(set)
    for other in others:
        sessions[normalised_text(other.title, other.text)].add(other.session)
    close = trading_calendar().close
    return {
        article
        for article in resent
        for session in sessions[normalised_text(article.title, article.text)]
        if session < article.session and article.first_published and article.first_published < close(session)
    }


def counting_articles(articles: Sequence[Article]) -> list[Article]:
    """What a database would hold after these articles, without one: those that count, with their pooled tags."""
    kept: list[Article] = []
    for session, group in sorted(by_session(articles).items()):
        unique, is_duplicate = _find_duplicates(group, *_keys_of(group), NO_KEYS)
        kept += map(_with_sorted_tags, compress(group, unique))
        stories = deduplicate(
            session, (Copy(_with_sorted_tags(each)) for each in compress(group, is_duplicate))
        )
        kept += (copy.article._replace(tickers=tags) for copy, tags in stories.items())
    return kept


def _find_duplicates(
    articles: Sequence[Article], text_keys: Keys, url_keys: Keys, stored: Keys
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Marks the unique articles, and those that share text or a URL with another. Bare reposts are in neither."""
    _, stored_texts, stored_urls = stored.T
    is_kept = ~_are_bare_reposts(articles, text_keys, url_keys)
    is_duplicate = np.zeros(len(articles), bool)
    is_duplicate[is_kept] = _is_repeated(text_keys[is_kept], stored_texts)
    if (is_linked := url_keys != NO_URL).any():
        is_duplicate[is_linked] |= _is_repeated(url_keys[is_linked], stored_urls)
    return is_kept & ~is_duplicate, is_duplicate


def _are_bare_reposts(articles: Sequence[Article], text_keys: Keys, url_keys: Keys) -> NDArray[np.bool_]:
    """A later copy on the same day adds nothing, unless it brings tags or a URL."""
    is_unlinked_copy = _is_repeated(text_keys, stored=text_keys[:0]) & (url_keys == NO_URL)
    timed = [
        (time, at) for at in np.flatnonzero(is_unlinked_copy).tolist() if (time := articles[at].published)
    ]
    is_repost = np.zeros(len(articles), bool)
    earliest: dict[tuple[int, date], datetime] = {}
    for published, at in sorted(timed):
        text_and_day = int(text_keys[at]), published.astimezone(EXCHANGE_ZONE).date()
        first = earliest.setdefault(text_and_day, published)
        is_repost[at] = published != first and not articles[at].tickers
    return is_repost


def _with_sorted_tags(article: Article) -> Article:
    return article._replace(tickers=tuple(sorted(set(article.tickers)))) if article.tickers else article


def _keys_of(articles: Sequence[Article]) -> tuple[Keys, Keys]:
    return text_keys_of(articles), url_keys_of([article.url for article in articles])


def text_keys_of(articles: Sequence[Article]) -> Keys:
    return _hashes(normalised_texts([each.title for each in articles], [each.text for each in articles]))


def url_keys_of(urls: Sequence[str]) -> Keys:
    keys = np.full(len(urls), NO_URL, np.int64)
    if any(urls):
        keys[list(map(bool, urls))] = _hashes(map(page_address, filter(None, urls)))
    return keys


def share_a_key(texts: Keys, urls: Keys, other_texts: Keys, other_urls: Keys) -> NDArray[np.bool_]:
    """Whether each row has the text or the URL of one of the others."""
    return np.asarray(
        pd.Index(texts).isin(other_texts) | pd.Index(urls).isin(other_urls[other_urls != NO_URL])
    )


def _hashes(texts: Iterable[str]) -> Keys:
    # Copying a fresh hash is quicker than setting one up.
    fresh, digests = blake2b(digest_size=8).copy, []
    for data in map(str.encode, texts):
        hashed = fresh()
        hashed.update(data)
        digests.append(hashed.digest())
    return np.frombuffer(b"".join(digests), ">i8").astype(np.int64)


def _is_repeated(keys: Keys, stored: Keys) -> NDArray[np.bool_]:
    """Whether each key is among the stored ones, or occurs twice."""
    return np.asarray(pd.Index(np.concatenate([keys, stored])).duplicated(keep=False)[: len(keys)])


def _joined(tags: Sequence[tuple[str, ...]]) -> list[str | None]:
    if not any(tags):
        return [None] * len(tags)
    return [TICKER_SEPARATOR.join(sorted(set(each))) if each else None for each in tags]


def _where_different(pooled: list[str | None], own: list[str | None]) -> list[str | None]:
    if not any(pooled):
        return pooled
    return [None if shared == its else shared for shared, its in zip(pooled, own, strict=True)]


def _or_nulls(values: Sequence[Any]) -> list[Any]:
    return [value or None for value in values] if any(values) else [None] * len(values)


def _instants(times: Sequence[datetime | None]) -> list[int | None]:
    if not any(times):
        return [None] * len(times)
    return [None if time is None else to_microseconds(time) for time in times]


def _shared_instants(times: Iterable[datetime | None]) -> list[int | None]:
    """As `_instants`, for times that come in long runs."""
    values: list[int | None] = []
    for time, run in groupby(times):
        values += _instants([time]) * len(list(run))
    return values
