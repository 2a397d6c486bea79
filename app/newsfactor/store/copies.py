"""Decides which copies of an article count. It knows no SQL.

Two articles of one session match if they share a URL, or their words on one New York calendar day. An article
counts unless one that matches it was published earlier. So the order of arrival does not matter, and nothing
can change what came before it. Of two published at the same moment, the first to arrive stays.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.news.article import Article
from newsfactor.store.schema import from_microseconds, to_microseconds

# Stands for null in arrays of integers. It is NumPy's NaT, too.
ABSENT = -(2**63)


class Row(NamedTuple):
    """A row of the articles table, less its session."""

    position: int
    hidden_by: int | None
    published: int | None
    text_key: int
    url_key: int | None
    digest: int
    title: str
    url: str
    text: str


KEY_COLUMNS = Row._fields[:6]
_HIDDEN_BY, _TEXT_KEY, _URL_KEY, _DIGEST = map(
    KEY_COLUMNS.index, ("hidden_by", "text_key", "url_key", "digest")
)


@dataclass
class Change:
    """Rows to append, and the earlier rows that they hide. `added` leaves out those that replace a copy."""

    rows: list[Row] = field(default_factory=list)
    hidden: dict[int, int] = field(default_factory=dict)
    added: int = 0


class SessionKeys:
    """The key columns of one session's rows. An array, so that those of a whole archive fit in memory."""

    def __init__(self, session: date, rows: Iterable[Sequence[int | None]]) -> None:
        self._keys = _key_array(rows)
        # An untimed copy gives way to a timed one from that morning, but not to one from after it.
        self._untimed_rank = to_microseconds(trading_calendar().cutoff(session, Window()))

    def summary(self) -> dict[str, int]:
        digests = self._keys[self._keys[:, _HIDDEN_BY] == ABSENT, _DIGEST]
        stamp = int(np.bitwise_xor.reduce(digests))
        return {"row_count": len(self._keys), "counted": len(digests), "stamp": stamp}

    def merge(self, articles: Sequence[Article]) -> Change:
        arrivals = sorted(map(_keys_of, articles), key=lambda arrival: self._rank(arrival[0]))
        by_text = self._known(_TEXT_KEY, [arrival[1] for arrival in arrivals])
        by_url = self._known(_URL_KEY, [arrival[2] for arrival in arrivals if arrival[2] is not None])
        change, position = Change(), len(self._keys)
        for published, text_key, url_key, article in arrivals:
            same_text = by_text[text_key]
            same_url = [] if url_key is None else by_url[url_key]
            hidden_by = None
            if same_text or same_url:
                rank = self._rank(published)
                text_copies = [copy for copy in same_text if _same_day(copy[1], published)]
                text_known = any(self._rank(when) <= rank for _, when in text_copies)
                url_known = any(self._rank(when) <= rank for _, when in same_url)
                # A later copy is kept only if it can match more: a text, a URL or, untimed, all days.
                days_known = published is not None or any(when is None for _, when in text_copies)
                if text_known and days_known and (url_known or url_key is None):
                    continue
                later = [other for other, when in text_copies + same_url if self._rank(when) > rank]
                replaced = self._hide(later, position, change)
                if text_known or url_known:
                    hidden_by = position
                elif not replaced:
                    change.added += 1
            else:
                change.added += 1
            same_text.append((position, published))
            same_url.append((position, published))
            title, text, url = article.title, article.text, article.url
            digest = _hash(f"{published}\0{title}\0{text}\0{url}")
            change.rows.append(
                Row(position, hidden_by, published, text_key, url_key, digest, title, url, text)
            )
            position += 1
        self._keys = np.concatenate([self._keys, _key_array(change.rows)])
        return change

    def _rank(self, published: int | None) -> int:
        return self._untimed_rank if published is None else published

    def _known(self, column: int, keys: list[int]) -> dict[int, list[tuple[int, int | None]]]:
        """The position and time of the rows that hold each of these keys."""
        known = defaultdict(list)
        for row in self._keys[np.isin(self._keys[:, column], keys)].tolist():
            position, _, published, *_ = row
            known[row[column]].append((position, None if published == ABSENT else published))
        return known

    def _hide(self, positions: list[int], by: int, change: Change) -> bool:
        counting = [position for position in positions if self._keys[position, _HIDDEN_BY] == ABSENT]
        for position in counting:
            self._keys[position, _HIDDEN_BY] = change.hidden[position] = by
        return bool(counting)


def by_session(articles: Iterable[Article]) -> dict[date, list[Article]]:
    groups = defaultdict(list)
    for article in articles:
        groups[article.session].append(article)
    return groups


def _keys_of(article: Article) -> tuple[int | None, int, int | None, Article]:
    published, title, text, url = article.published, article.title, article.text, article.url
    return (
        None if published is None else to_microseconds(published),
        _hash(" ".join(f"{title} {text}".casefold().split())),
        _hash(url) if url else None,
        article,
    )


def _hash(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), signed=True)


def _same_day(one: int | None, other: int | None) -> bool:
    if one is None or other is None or one == other:
        return True
    first, second = (from_microseconds(each).astimezone(EXCHANGE_ZONE).date() for each in (one, other))
    return first == second


def _key_array(rows: Iterable[Sequence[int | str | None]]) -> np.ndarray:
    width = len(KEY_COLUMNS)
    values = [ABSENT if value is None else value for row in rows for value in row[:width]]
    return np.array(values, np.int64).reshape(-1, width)
