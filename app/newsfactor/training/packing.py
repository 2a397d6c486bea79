"""Holds compressed what training has for every article, but needs only a batch at a time."""

import pickle
from collections.abc import Iterator
from typing import Generic, TypeVar

import pyarrow as pa

Batch = TypeVar("Batch")


class Packed(Generic[Batch]):
    """A list in about a sixth of the memory. Going through it unpacks one batch after another."""

    def __init__(self) -> None:
        self._batches: list[tuple[bytes, int]] = []

    def append(self, batch: Batch) -> None:
        plain = pickle.dumps(batch)
        self._batches.append((pa.compress(plain, "zstd", asbytes=True), len(plain)))

    def __iter__(self) -> Iterator[Batch]:
        for packed, size in self._batches:
            yield pickle.loads(pa.decompress(packed, size, "zstd"))
