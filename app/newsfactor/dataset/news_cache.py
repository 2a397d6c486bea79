"""Keeps stored news on disk by month, in a form that loads at once, so that only changed months are read again."""

import hashlib
import os
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet

from newsfactor.dataset.stored_data import StoredData
from newsfactor.news.mornings import READ_COLUMNS, in_order

_UNUSED_SECONDS = 30 * 24 * 3600
# The first release kept tokens.
_SUFFIXES = (".news", ".tokens")


def cached_articles(source: StoredData, stamps: Mapping[date, str], cache_dir: Path | None) -> pd.DataFrame:
    """The articles of the sessions in `stamps`. A cache that is damaged or cannot be written only costs time."""
    digest = hashlib.sha256(repr((READ_COLUMNS, sorted(stamps.items()))).encode()).hexdigest()
    path = cache_dir / f"{digest[:32]}.news" if cache_dir else None
    if path:
        with suppress(OSError, ValueError, KeyError, pa.ArrowException):
            return _read(path)
    articles = in_order(source.articles(min(stamps), max(stamps)))[READ_COLUMNS]
    if path:
        with suppress(OSError):
            _write(articles, path)
    return articles


def prune(cache_dir: Path) -> None:
    for suffix in _SUFFIXES:
        for path in cache_dir.glob(f"*{suffix}"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _UNUSED_SECONDS:
                    path.unlink()


def _read(path: Path) -> pd.DataFrame:
    with parquet.ParquetFile(path, page_checksum_verification=True) as file:
        articles = file.read(use_threads=False).to_pandas()[READ_COLUMNS]
    with suppress(OSError):
        os.utime(path)
    return articles.astype({"session": "datetime64[s]"})


def _write(articles: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"partial-{uuid.uuid4().hex}.news")
    parquet.write_table(
        pa.Table.from_pandas(articles), partial, use_dictionary=False, write_page_checksum=True
    )
    partial.replace(path)
