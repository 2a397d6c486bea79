"""Lets one command start from the earlier mornings that another has counted, as a server does all along."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from newsfactor.model.forecaster import Forecaster
from newsfactor.operations.frame_cache import FrameCache
from newsfactor.store.reader import Reader

_SLOT = "history"


@contextmanager
def cached_history(db: Reader, forecaster: Forecaster, cache_dir: Path | None) -> Iterator[None]:
    """A morning is known by the stamps of its sessions, so one whose articles have changed is counted again."""
    cache, reader = FrameCache(db, cache_dir), forecaster.history_reader
    key = (forecaster.model.id, forecaster.model.tickers)
    before = cache.find(_SLOT, key)
    if before is not None:
        reader.take_over(before)
    yield
    after = reader.counted()
    if set(after.index) - set(() if before is None else before.index):
        cache.put(_SLOT, key, after)
