"""What one worker knows of the stored forecasts, so that polling does not touch the database.

A worker trusts what it knows for `LEASE_SECONDS` after asking the database whether anything changed. Every answer
that names a revision first awaits `Board.settle`, which outlasts the leases that began before it was stored. So a
client that knows of a revision is never given an older one, although replicas share nothing but the database.
"""

import asyncio
import gzip
from collections.abc import Awaitable, Callable, Hashable
from datetime import date, datetime, timedelta
from functools import lru_cache
from hashlib import blake2b
from time import monotonic
from typing import Any, TypeVar

from cachetools import FIFOCache
from fastapi import HTTPException, Response
from starlette.types import Send

from newsfactor.api.replies import COMPRESS_FROM_BYTES, GZIP_LEVEL
from newsfactor.errors import NotFoundError, UnavailableError
from newsfactor.market.calendar import Clock
from newsfactor.market.renames import TickerHistory
from newsfactor.operations import responses
from newsfactor.operations.forecasts.documents import to_csv
from newsfactor.operations.forecasts.publishing import LEASE_SECONDS, SETTLE_SECONDS, find_forecast
from newsfactor.operations.responses import to_json
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader

_WATCH_SECONDS = 0.1
_ANSWER_SECONDS = 10
_KEPT_READS = 32
_KEPT_RESPONSES = 512
_KEPT_SHORT_LIVED = 32

Value = TypeVar("Value")
Target = tuple[str, bytes, bytes | None, bytes | None]


class Rendered:
    """A forecast rendered once and sent many times."""

    def __init__(self, shown: responses.Forecast, as_csv: bool, gzipped: bool, route: str) -> None:
        self.route = route
        self.stale = shown["stale"]
        body = to_csv(shown) if as_csv else to_json(shown)
        gzipped = gzipped and len(body) >= COMPRESS_FROM_BYTES
        revision = f'"{shown["date"]}.{shown["revision"]}.'
        # The ETag without its end. A proxy that compresses adds to it, as in `-gzip"` or `-br"`, and so do we.
        stem = revision + blake2b(body, digest_size=8).hexdigest()
        etag = f'{stem}-gzip"' if gzipped else f'{stem}"'
        self._revision, self.etag = revision.encode(), etag.encode()
        self._plain_etag, self._encoded_etag = f'{stem}"'.encode(), f"{stem}-".encode()
        headers = {
            "ETag": etag,
            "Cache-Control": "private, no-cache",
            "Vary": "Accept, Accept-Encoding",
            "X-Forecast-Date": str(shown["date"]),
            "X-Forecast-Revision": str(shown["revision"]),
            "X-Forecast-Stale": str(self.stale).lower(),
            "X-Forecast-Warnings": ",".join(warning["code"] for warning in shown["warnings"]) or "none",
        }
        self._unchanged = Response(None, 304, headers)
        if gzipped:
            body, headers = _compressed(body), headers | {"Content-Encoding": "gzip"}
        self._full = Response(body, 200, headers, "text/csv" if as_csv else "application/json")

    def is_revision_of(self, held: bytes) -> bool:
        """Whether these ETags name this date and revision, in any form."""
        return self._revision in held or held == b"*"

    def response(self, held: bytes) -> Response:
        is_held = self._plain_etag in held or self._encoded_etag in held or held == b"*"
        return self._unchanged if is_held else self._full

    async def send(self, held: bytes, send: Send) -> int:
        response = self.response(held)
        await send(
            {"type": "http.response.start", "status": response.status_code, "headers": response.raw_headers}
        )
        await send({"type": "http.response.body", "body": response.body})
        return response.status_code


@lru_cache(maxsize=32)
def _compressed(body: bytes) -> bytes:
    """Kept by content, since a revision is rendered again each minute and after any write.

    With no time in its header, every worker gives the same bytes for the same ETag.
    """
    return gzip.compress(body, GZIP_LEVEL, mtime=0)


class Snapshot:
    """What has been read and rendered since the last change."""

    def __init__(self, store: Store, now: datetime, settle: Callable[[], Awaitable[None]]) -> None:
        self.now, self._store, self._settle = now, store, settle
        self.minute = now.replace(second=0, microsecond=0)
        self.next_minute = self.minute + timedelta(minutes=1)
        self.outdated = asyncio.Event()
        self._responses = FIFOCache[Hashable, Rendered](_KEPT_RESPONSES)
        self._short_lived = FIFOCache[Hashable, Rendered](_KEPT_SHORT_LIVED)
        self._reads = FIFOCache[Hashable, asyncio.Task[Any]](_KEPT_READS)

    async def forecast(self, day: date | None, revision: int | None) -> ForecastRecord | NotFoundError:
        """That there is none is an answer to keep, too."""

        def find(db: Reader) -> ForecastRecord | NotFoundError:
            try:
                return find_forecast(db, day, revision, self.now)
            except NotFoundError as error:
                return error

        return await self._read_once((day, revision), find)

    async def ticker_history(self) -> TickerHistory:
        return await self._read_once("ticker history", Reader.ticker_history)

    def keep(self, key: Hashable, response: Rendered, *, short_lived: bool = False) -> None:
        """Those for a market move change by the second, and must not push out what every other bot polls for."""
        (self._short_lived if short_lived else self._responses)[key] = response

    def response(self, key: Hashable) -> Rendered | None:
        try:
            return self._responses[key]
        except KeyError:
            return self._short_lived.get(key)

    async def _read_once(self, key: Hashable, read: Callable[[Reader], Value]) -> Value:
        """However many ask at the same time."""

        def in_transaction() -> Value:
            with self._store.reading() as db:
                return read(db)

        async def read_and_settle() -> Value:
            value = await asyncio.to_thread(in_transaction)
            await self._settle()
            return value

        task: asyncio.Task[Value] | None = self._reads.get(key)
        if task is None:
            task = self._reads[key] = _start(read_and_settle())
        try:
            return await asyncio.shield(task)
        except Exception:
            self._reads.pop(key, None)
            raise


class Board:
    """Lives on the event loop. While nobody asks, it leaves the database alone."""

    def __init__(self, store: Store, clock: Clock, max_waiting: int) -> None:
        self._store, self._clock, self._max_waiting = store, clock, max_waiting
        self._snapshot = Snapshot(store, clock(), self.settle)
        self._version: object = None
        self._checked_at = self._settled_at = -float("inf")
        self._checking: asyncio.Task[None] | None = None
        self._watching: asyncio.Task[None] | None = None
        self.waiting = 0
        self.closing = False

    async def snapshot(self) -> Snapshot:
        """It reflects every revision that any client was told of before this call."""
        arrived = monotonic()
        while self._checked_at < arrived - LEASE_SECONDS:
            check = self._start_check()
            if not (await asyncio.wait([check], timeout=_ANSWER_SECONDS))[0]:
                raise UnavailableError(f"the database has not answered for {_ANSWER_SECONDS} seconds")
            check.result()
        # Renewed ahead of time, so that steady polling never waits for it.
        if self._checked_at < arrived - LEASE_SECONDS / 2:
            self._start_check()
        # Time alone changes answers too, at cutoffs and closes, which fall on whole minutes.
        if not self._snapshot.minute <= self._clock() < self._snapshot.next_minute:
            self._start_afresh()
        return self._snapshot

    def has_answered(self, target: Target) -> bool:
        return self._snapshot.response(target) is not None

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
        """To be awaited between a read or a write and its answer. It pauses only just after a change."""
        try:
            await self._read_version()
        except UnavailableError:
            # The work is done, and a whole pause is always enough.
            self._settled_at = monotonic() + SETTLE_SECONDS
        await asyncio.sleep(max(self._settled_at - monotonic(), 0))

    def close(self) -> None:
        """Lets waiting clients go, so that a shutdown need not wait for them."""
        self.closing = True
        self._start_afresh()

    def _start_check(self) -> asyncio.Task[None]:
        if self._checking is None or self._checking.done():
            self._checking = _start(self._check())
        return self._checking

    async def _check(self) -> None:
        started = monotonic()
        await self._read_version()
        self._checked_at = started

    async def _read_version(self) -> None:
        version = await asyncio.to_thread(self._store.version)
        if version != self._version:
            self._version, self._settled_at = version, monotonic() + SETTLE_SECONDS
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._snapshot.outdated.set()
        self._snapshot = Snapshot(self._store, self._clock(), self.settle)

    async def _watch(self) -> None:
        while self.waiting:
            await asyncio.sleep(_WATCH_SECONDS)
            try:
                await self.snapshot()
            except Exception:
                # The waiting clients wake, meet the same error and are told of it.
                self._start_afresh()


def _start(work: Awaitable[Value]) -> asyncio.Task[Value]:
    task = asyncio.ensure_future(work)
    # Whoever needs the result gets its error; when nobody does, asyncio should not log it.
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task
