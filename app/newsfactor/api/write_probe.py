"""Whether a post could be stored now, asked of the database no more often than it can bear."""

import asyncio
from collections.abc import Callable
from copy import copy
from time import monotonic

from newsfactor.errors import NewsfactorError

# A trial takes the write lock for a moment, and anyone may ask for one, so posts need room between them.
_SECONDS_BETWEEN_TRIALS = 0.2


class WriteProbe:
    """Each caller learns the outcome of a trial that began after its call. Callers that overlap share one."""

    def __init__(self, trial: Callable[[], None]) -> None:
        self._trial = trial
        self._lock = asyncio.Lock()
        self._began = self._ended = -float("inf")
        self._failure: NewsfactorError | None = None

    async def check(self) -> None:
        called = monotonic()
        async with self._lock:
            if self._began <= called:
                await asyncio.sleep(max(self._ended + _SECONDS_BETWEEN_TRIALS - monotonic(), 0))
                began, failure = monotonic(), None
                try:
                    await asyncio.to_thread(self._trial)
                except NewsfactorError as error:
                    failure = error
                self._began, self._ended, self._failure = began, monotonic(), failure
            if self._failure:
                raise copy(self._failure)
