"""Cuts many articles into batches, since reading takes several times the memory of the text."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.news.events.market import Reports
from newsfactor.news.terms.counting import Mentions

# Every batch compiles the patterns anew, which this much text makes up for.
BATCH_BYTES = 16_000_000
_BYTES_AN_ARTICLE = 40


def in_batches(articles: pd.DataFrame, wanted: NDArray[np.bool_] | None = None) -> Iterator[pd.DataFrame]:
    """The `wanted` rows, in order and in at least one batch. Other rows have no say in where the cuts fall."""
    wanted = np.ones(len(articles), bool) if wanted is None else wanted
    for first, last in pairwise([0, *_cuts(articles, wanted), len(articles)]):
        yield articles.iloc[first:last][wanted[first:last]]


def _cuts(articles: pd.DataFrame, wanted: NDArray[np.bool_]) -> list[int]:
    sizes = np.full(len(articles), _BYTES_AN_ARTICLE)
    for column in ("title", "text"):
        sizes += np.asarray(pc.binary_length(pa.array(articles[column], pa.large_string())))
    sizes *= wanted
    ends = np.cumsum(sizes, out=sizes)
    full = np.arange(BATCH_BYTES, ends.max(initial=0), BATCH_BYTES)
    return [cut for cut in np.unique(np.searchsorted(ends, full)).tolist() if cut and ends[cut - 1]]


def joined_mentions(parts: Sequence[Mentions], sizes: Sequence[int]) -> Mentions:
    """`sizes` is each batch's number of articles. They come by article, so no sum depends on where batches end."""
    article = _renumbered([part.article for part in parts], sizes)
    order = np.argsort(article, kind="stable")
    return Mentions(
        article=article[order],
        stock=np.concatenate([part.stock for part in parts])[order],
        weight=np.concatenate([part.weight for part in parts])[order],
        direction=np.concatenate([part.direction for part in parts])[order],
        terms=sparse.vstack([part.terms for part in parts], format="csr")[order],
        events=sparse.vstack([part.events for part in parts], format="csr")[order],
    )


def joined_reports(parts: Sequence[Reports], sizes: Sequence[int]) -> Reports:
    return Reports(
        article=_renumbered([part.article for part in parts], sizes),
        kind=np.concatenate([part.kind for part in parts]),
        move=np.concatenate([part.move for part in parts]),
    )


def _renumbered(articles: Sequence[NDArray[np.int64]], sizes: Sequence[int]) -> NDArray[np.int64]:
    firsts = np.cumsum([0, *sizes[:-1]])
    return np.concatenate([numbers + first for numbers, first in zip(articles, firsts, strict=True)])
