"""Keeps a training run small in memory: packs what it seldom needs, and has glibc give freed memory back.

Left alone, glibc keeps over a gigabyte of it on a large market. With any other C library, those calls do nothing.
"""

import ctypes
import pickle
import platform
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

import pyarrow as pa

Batch = TypeVar("Batch")

_IS_GLIBC = platform.libc_ver()[0] == "glibc"
# The numbers of two options of `mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_LARGE_ARRAY_BYTES, _SPARE_BYTES = 4_000_000, 32_000_000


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


def free_large_arrays_at_once() -> None:
    """For the rest of this process. It costs some time, as each large array then starts on fresh pages."""
    if _IS_GLIBC:
        libc = ctypes.CDLL(None)
        libc.mallopt(_MMAP_THRESHOLD, _LARGE_ARRAY_BYTES)
        libc.mallopt(_TRIM_THRESHOLD, _SPARE_BYTES)


def return_freed_memory() -> None:
    if _IS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
