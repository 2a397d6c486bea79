"""Cuts many articles into batches, since reading takes several times the memory of the text."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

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
