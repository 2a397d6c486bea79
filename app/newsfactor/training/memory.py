"""Has the C library give freed memory back. Left alone, glibc keeps over a gigabyte of it on a large market.

With any other C library these do nothing.
"""

import ctypes
import platform

_IS_GLIBC = platform.libc_ver()[0] == "glibc"
# The numbers of two options of `mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_LARGE_ARRAY_BYTES, _SPARE_BYTES = 4_000_000, 32_000_000


def free_large_arrays_at_once() -> None:
    """For the rest of this process. It costs some time, as each large array then starts on fresh pages."""
    if _IS_GLIBC:
        libc = ctypes.CDLL(None)
        libc.mallopt(_MMAP_THRESHOLD, _LARGE_ARRAY_BYTES)
        libc.mallopt(_TRIM_THRESHOLD, _SPARE_BYTES)


def return_freed_memory() -> None:
    if _IS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
