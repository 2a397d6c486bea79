"""What one worker knows of the stored forecasts, so that polling does not touch the database.

A worker trusts what it knows for `LEASE_SECONDS` after asking the database whether anything changed, and a write
is acknowledged only that long after its commit. So once a post is answered, no worker or replica can still serve
the revision before it, although they share nothing but the database.
"""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from datetime import date, datetime
from time import monotonic
from typing import Any, TypeVar

from fastapi import HTTPException

from newsfactor.api.polls.rendered import Ready
from newsfactor.errors import NotFoundError, UnavailableError
from newsfactor.market.renames import TickerHistory
from newsfactor.operations.forecasts.publishing import Clock, find_forecast
from newsfactor.store.forecast_records import Forecast
from newsfactor.store.reader import Reader
from newsfactor.store.store import Store

LEASE_SECONDS = 0.05
# The event loop's timers round to milliseconds, and may fire that much early.
SETTLE_SECONDS = LEASE_SECONDS + 0.002
_WATCH_SECONDS = 0.1
_ANSWER_SECONDS = 10
_KEPT_READS = 32
_KEPT_RESPONSES = 512
_KEPT_PASSING = 32

Key = TypeVar("Key")
Value = TypeVar("Value")
Target = tuple[str, bytes, bytes | None, bytes | None]


class Snapshot:
    """What has been read and rendered since the last change."""

    def __init__(self, store: Store, version: object, now: datetime) -> None:
        self.version, self.now, self._store = version, now, store
        self.outdated = asyncio.Event()
        self.responses: dict[Hashable, Ready] = {}
        self._passing: dict[Hashable, None] = {}
        self._reads: dict[Hashable, asyncio.Task[Any]] = {}

    async def forecast(self, day: date | None, revision: int | None) -> Forecast | NotFoundError:
        """That there is none is an answer to keep, too."""

        def find(db: Reader) -> Forecast | NotFoundError:
            try:
                return find_forecast(db, day, revision, self.now)
            except NotFoundError as error:
                return error

        return await self._read_once((day, revision), find)

    async def ticker_history(self) -> TickerHistory:
        return await self._read_once("ticker history", Reader.ticker_history)

    def keep(self, key: Hashable, response: Ready, *, passing: bool = False) -> None:
        """A `passing` one, as for a move of the market that changes by the second, soon makes way for the next.

        So a stream of them neither fills the memory nor pushes out what every other bot polls for.
        """
        if passing:
            self._passing[key] = None
            if len(self._passing) > _KEPT_PASSING:
                oldest = next(iter(self._passing))
                del self._passing[oldest]
                self.responses.pop(oldest, None)
        _put(self.responses, key, response, _KEPT_RESPONSES)

    async def _read_once(self, key: Hashable, read: Callable[[Reader], Value]) -> Value:
        """However many ask at the same time."""

        def in_transaction() -> Value:
            with self._store.reading() as db:
                return read(db)

        task: asyncio.Task[Value] | None = self._reads.get(key)
        if task is None:
            task = _start(asyncio.to_thread(in_transaction))
            _put(self._reads, key, task, _KEPT_READS)
        try:
            return await asyncio.shield(task)
        except Exception:
            self._reads.pop(key, None)
            raise


class Board:
    """Lives on the event loop. While nobody asks, it leaves the database alone."""

    def __init__(self, store: Store, clock: Clock, max_waiting: int) -> None:
        self._store, self._clock, self._max_waiting = store, clock, max_waiting
        self._snapshot = Snapshot(store, None, clock())
        self._checked_at = -float("inf")
        self._checking: asyncio.Task[None] | None = None
        self._watching: asyncio.Task[None] | None = None
        self.waiting = 0
        self.closing = False

    async def snapshot(self) -> Snapshot:
        """It reflects every write acknowledged before this call."""
        arrived = monotonic()
        while self._checked_at < arrived - LEASE_SECONDS:
            check = self._start_check()
            if not (await asyncio.wait([check], timeout=_ANSWER_SECONDS))[0]:
                raise UnavailableError(f"the database has not answered for {_ANSWER_SECONDS} seconds")
            check.result()
        # Renewed ahead of time, so that steady polling never waits for it.
        if self._checked_at < arrived - LEASE_SECONDS / 2:
            self._start_check()
        return self._snapshot

    def has_answered(self, target: Target) -> bool:
        return target in self._snapshot.responses

    async def wait(
        self, snapshot: Snapshot, seconds: float, client_left: Callable[[], Awaitable[None]]
    ) -> bool:
        """True if something may have changed; False if time is up, the client left or the service is closing."""
        if self.closing or seconds <= 0:
            return False
        if self.waiting >= self._max_waiting:
            raise HTTPException(429, f"{self.waiting} clients are already waiting; poll without `wait`")
        self.waiting += 1
        if self._watching is None or self._watching.done():
            self._watching = _start(self._watch())
        changed, left = _start(snapshot.outdated.wait()), _start(client_left())
        try:
            done, _ = await asyncio.wait(
                [changed, left], timeout=seconds, return_when=asyncio.FIRST_COMPLETED
            )
            return done == {changed}
        finally:
            self.waiting -= 1
            changed.cancel()
            left.cancel()

    async def settle(self) -> None:
        """To be awaited between a write and its acknowledgement."""
        await asyncio.sleep(SETTLE_SECONDS)

    def close(self) -> None:
        """Lets waiting clients go, so that a shutdown need not wait for them."""
        self.closing = True
        self._replace(None)

    def _start_check(self) -> asyncio.Task[None]:
        if self._checking is None or self._checking.done():
            self._checking = _start(self._check())
        return self._checking

    async def _check(self) -> None:
        started = monotonic()
        # Time alone changes answers too, at cutoffs and closes, which fall on whole minutes.
        version = (await asyncio.to_thread(self._store.version), self._clock().timestamp() // 60)
        if version != self._snapshot.version:
            self._replace(version)
        self._checked_at = started

    def _replace(self, version: object) -> None:
        self._snapshot.outdated.set()
        self._snapshot = Snapshot(self._store, version, self._clock())

    async def _watch(self) -> None:
        while self.waiting:
            await asyncio.sleep(_WATCH_SECONDS)
            try:
                await self.snapshot()
            except Exception:
                # The waiting clients wake, meet the same error and are told of it.
                self._replace(None)


def _start(work: Awaitable[Value]) -> asyncio.Task[Value]:
    task = asyncio.ensure_future(work)
    # Whoever needs the result gets its error; when nobody does, asyncio should not log it.
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


def _put(cache: dict[Key, Value], key: Key, value: Value, limit: int) -> None:
    cache[key] = value
    if len(cache) > limit:
        del cache[next(iter(cache))]
