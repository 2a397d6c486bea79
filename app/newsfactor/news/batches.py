"""Cuts many articles into batches, since reading takes several times the memory of the text."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# Every batch compiles the patterns anew, which this much text makes up for.
BATCH_BYTES = 16_000_000
_BYTES_AN_ARTICLE = 40


def in_batches(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The articles of one or more parts, in order and in at least one batch.

    The cuts do not depend on where parts end, since sums over batches differ by the cuts in their last digit.
    """
    pieces: list[pd.DataFrame] = []
    bytes_before = 0
    for articles in parts:
        sizes = _sizes(articles)
        ends = bytes_before + np.cumsum(sizes)
        starts = ends - sizes
        begins_a_batch = (ends // BATCH_BYTES > starts // BATCH_BYTES) & (starts > 0)
        cuts = [0, *np.flatnonzero(begins_a_batch).tolist()]
        for first, last in pairwise(cuts):
            yield pd.concat([*pieces, articles.iloc[first:last]], ignore_index=True)
            pieces = []
        pieces.append(articles.iloc[cuts[-1] :])
        bytes_before += int(sizes.sum())
    yield pd.concat(pieces, ignore_index=True)


def _sizes(articles: pd.DataFrame) -> NDArray[np.int64]:
    sizes = np.full(len(articles), _BYTES_AN_ARTICLE)
    for column in ("title", "text"):
        sizes += np.asarray(pc.binary_length(pa.array(articles[column], pa.large_string())))
    return sizes
