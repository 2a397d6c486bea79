"""The disk cache of tables that are slow to compute: stored news, summaries for `status`, and term counts."""

import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from newsfactor import __version__

_EXPIRY_SECONDS = 30 * 24 * 3600
# Only the first kind is written. The others are older layouts, whose files still have to expire.
_CACHE_FILES = ("frames/*.arrow", "status/*/*.arrow", "*.news", "*.tokens")


class FrameCache:
    """Holds one version of each named table, until it has gone unused for 30 days.

    A name or a version is anything with a stable `repr`. `scope` keeps the names of different databases apart.
    A damaged file, a read-only folder or no folder at all only costs time.
    """

    def __init__(self, cache_dir: Path | None, scope: str = "") -> None:
        self._folder, self._scope = cache_dir and cache_dir / "frames", scope
        if cache_dir:
            with suppress(OSError):
                _delete_expired(cache_dir)

    def get(self, name: object, version: object, compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        frame = self.find(name, version)
        if frame is None:
            frame = compute()
            self.put(name, version, frame)
        return frame

    def find(self, name: object, version: object) -> pd.DataFrame | None:
        if self._folder is None:
            return None
        path = self._folder / self._file_name(name, version)
        with suppress(OSError, pa.ArrowException):
            content = memoryview(path.read_bytes())
            if content[-4:] == _checksum(content[:-4]):
                with suppress(OSError):
                    path.touch()
                return feather.read_feather(pa.BufferReader(content[:-4]), use_threads=False)
        return None

    def put(self, name: object, version: object, frame: pd.DataFrame) -> None:
        if self._folder is None:
            return
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for outdated in self._folder.glob(f"{_digest(self._scope, name)}.*"):
                outdated.unlink()
            # Renamed once it is whole, since other processes share the folder.
            partial = self._folder / self._file_name(name, uuid4())
            feather.write_feather(frame, partial)
            with partial.open("r+b") as file:
                file.write(_checksum(file.read()))
            partial.replace(self._folder / self._file_name(name, version))

    def _file_name(self, name: object, version: object) -> str:
        return f"{_digest(self._scope, name)}.{_digest(__version__, version)}.arrow"


def _delete_expired(cache_dir: Path) -> None:
    for pattern in _CACHE_FILES:
        for path in cache_dir.glob(pattern):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _EXPIRY_SECONDS:
                    path.unlink()


def _checksum(content: bytes | memoryview) -> bytes:
    """It ends each file, because Arrow has none of its own and would read a flipped bit as data."""
    return zlib.crc32(content).to_bytes(4)


def _digest(*values: object) -> str:
    return sha256(repr(values).encode()).hexdigest()[:24]
