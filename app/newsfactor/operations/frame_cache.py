"""Keeps tables that are slow to work out from the database, for as long as its stamps stay the same."""

import uuid
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from newsfactor import __version__
from newsfactor.store.reader import Reader


class FrameCache:
    """Each slot holds one version, so it does not grow. If it is damaged or cannot be written, that only costs time."""

    def __init__(self, db: Reader, cache_dir: Path | None) -> None:
        url = db.connection.engine.url
        self._folder = cache_dir and cache_dir / "status" / _digest((url.host, url.port, url.database))

    def get(self, slot: str, key: object, compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        """`key` is anything whose `repr` changes when the result would."""
        frame = self.find(slot, key)
        if frame is None:
            frame = compute()
            self.put(slot, key, frame)
        return frame

    def find(self, slot: str, key: object) -> pd.DataFrame | None:
        with suppress(OSError, pa.ArrowException):
            if self._folder:
                return feather.read_feather(self._folder / _file_name(slot, key), use_threads=False)
        return None

    def put(self, slot: str, key: object, frame: pd.DataFrame) -> None:
        if self._folder is None:
            return
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for outdated in self._folder.glob(f"{slot}.*"):
                outdated.unlink()
            path = self._folder / _file_name(slot, key)
            partial = path.with_suffix(f".{uuid.uuid4().hex}")
            feather.write_feather(frame, partial)
            partial.replace(path)


def _file_name(slot: str, key: object) -> str:
    return f"{slot}.{_digest((__version__, key))}.arrow"


def _digest(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()[:24]
