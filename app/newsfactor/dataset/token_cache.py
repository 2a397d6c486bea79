"""Keeps tokenised news on disk, so that only months whose articles changed are read and tokenised again."""

import hashlib
import os
import time
import uuid
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from newsfactor.dataset.stored_data import StoredData
from newsfactor.news.corpus import Corpus, in_order
from newsfactor.news.tokens import TOKENISER_VERSION, Tokens, word_array

_UNUSED_SECONDS = 30 * 24 * 3600


def tokenised(source: StoredData, stamps: Mapping[date, str], cache_dir: Path | None) -> Corpus:
    """The articles of the sessions in `stamps`. A cache that is damaged or cannot be written only costs time."""
    digest = hashlib.sha256(repr((TOKENISER_VERSION, sorted(stamps.items()))).encode()).hexdigest()
    path = cache_dir / f"{digest[:32]}.tokens" if cache_dir else None
    if path:
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return _read(path)
    corpus = Corpus.of(in_order(source.articles(min(stamps), max(stamps))))
    if path:
        with suppress(OSError):
            _write(corpus, path)
    return corpus


def prune(cache_dir: Path) -> None:
    for path in cache_dir.glob("*.tokens"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _UNUSED_SECONDS:
                path.unlink()


def _read(path: Path) -> Corpus:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        words = word_array(saved["words"].tobytes().decode().split("\n"))
        times = {"session": saved["session"], "published": pd.to_datetime(saved["published"], utc=True)}
        corpus = Corpus(pd.DataFrame(times), Tokens(words, saved["ids"], saved["flags"], saved["offsets"]))
    with suppress(OSError):
        os.utime(path)
    return corpus


def _write(corpus: Corpus, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"partial-{uuid.uuid4().hex}.tokens")
    tokens = corpus.tokens
    with partial.open("wb") as file:
        np.savez(
            file,
            words=np.frombuffer("\n".join(tokens.words.to_pylist()).encode(), np.uint8),
            ids=tokens.ids,
            flags=tokens.flags,
            offsets=tokens.offsets,
            session=corpus.times["session"].to_numpy("datetime64[s]"),
            published=corpus.times["published"].to_numpy("datetime64[us]"),
        )
    partial.replace(path)
