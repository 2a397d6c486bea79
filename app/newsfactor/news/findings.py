"""What a reader finds in articles: terms, mentions of companies, and reports on the market."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Mentions:
    """One entry for each stock in each sentence. `weight` is 1 for the subject of a headline, and else less.

    `terms` marks the words and pairs around the name, `events` what happened to the company, and `cues` the signs of
    how far to trust that. `wording` is a hash that copies of a sentence share. `speaks_of_movement` marks a sentence
    with a word such as "falls", whatever it is that falls.
    """

    article: Indices
    stock: Indices
    weight: NDArray[np.float64]
    direction: NDArray[np.int8]
    terms: sparse.csr_array
    events: sparse.csr_array
    cues: sparse.csr_array
    publisher: NDArray[np.object_]
    wording: NDArray[np.uint64]
    speaks_of_movement: NDArray[np.bool_]

    @classmethod
    def of_names(
        cls, article: Indices, stock: Indices, direction: NDArray[np.int8], terms: sparse.csr_array
    ) -> "Mentions":
        """For a reader that only counts words."""
        count = len(stock)
        nothing = sparse.csr_array((count, 0))
        return cls(
            article,
            stock,
            np.ones(count),
            direction,
            terms,
            events=nothing,
            cues=nothing,
            publisher=np.full(count, "", object),
            wording=np.zeros(count, np.uint64),
            speaks_of_movement=np.zeros(count, bool),
        )

    @classmethod
    def none(cls) -> "Mentions":
        nobody = np.zeros(0, np.int64)
        return cls.of_names(nobody, nobody, np.zeros(0, np.int8), sparse.csr_array((0, 0)))


@dataclass(frozen=True)
class Reports:
    """At most one of each kind for each article. `move` is about 1 for a plain rise and 0 for "mixed".

    `stated` is the log move of US futures where the report gives its size, and else NaN.
    """

    article: Indices
    kind: Indices
    move: NDArray[np.float64]
    stated: NDArray[np.float64]

    @classmethod
    def none(cls) -> "Reports":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Findings(Protocol):
    """What articles say of companies and of the market."""

    @property
    def mentions(self) -> Mentions: ...
    @property
    def reports(self) -> Reports: ...


@dataclass(frozen=True)
class Reading:
    """`terms` is articles × terms: 1 where a term occurs or, with signs, +1 or −1 by its balance of directions.

    `is_filler` marks the articles that were left unread, because they tell nothing new.
    """

    terms: sparse.csr_array
    mentions: Mentions
    reports: Reports
    is_filler: NDArray[np.bool_]


Entries = TypeVar("Entries", Mentions, Reports)


def joined(batches: Sequence[Entries], sizes: Sequence[int]) -> Entries:
    """`sizes` is each batch's number of articles. Entries come by article, so no sum depends on where batches end."""
    firsts = np.cumsum([0, *sizes[:-1]])
    article = np.concatenate([batch.article + first for batch, first in zip(batches, firsts, strict=True)])
    order = np.argsort(article, kind="stable")

    def column(name: str) -> Any:
        parts = [getattr(batch, name) for batch in batches]
        return sparse.vstack(parts, format="csr") if sparse.issparse(parts[0]) else np.concatenate(parts)

    columns = {each.name: column(each.name) for each in fields(batches[0])} | {"article": article}
    return type(batches[0])(**{name: values[order] for name, values in columns.items()})
