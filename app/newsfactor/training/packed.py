"""Keeps in little memory what a training run goes through only now and then."""

import pickle
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

import pyarrow as pa

Batch = TypeVar("Batch")


class Packed(Generic[Batch]):
    """A compressed list, in about a sixth of the memory. Going through it unpacks one batch after another."""

    def __init__(self, batches: Iterable[Batch] = ()) -> None:
        self._batches: list[tuple[bytes, int]] = []
        for batch in batches:
            self.append(batch)

    def append(self, batch: Batch) -> None:
        plain = pickle.dumps(batch)
        self._batches.append((pa.compress(plain, "zstd", asbytes=True), len(plain)))

    def __iter__(self) -> Iterator[Batch]:
        for packed, size in self._batches:
            yield pickle.loads(pa.decompress(packed, size, "zstd"))
