"""Runs jobs in a process of their own, so that a large post never holds the lock that polling needs: the GIL."""

import asyncio
import multiprocessing
import os
import threading
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, Concatenate, ParamSpec, TypeVar

import pyarrow as pa
from cachetools import LRUCache
from fastapi import HTTPException

from newsfactor.automation.processes import become_helper_process, when_parent_dies
from newsfactor.errors import UnavailableError
from newsfactor.market.calendar import Clock
from newsfactor.operations.brief import Briefs
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.settings import Settings
from newsfactor.store.store import Store

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# By then most clients have given up, and would not learn that their post was stored.
_QUEUE_SECONDS = 60
# A client is better told to try again than kept waiting behind an import.
LOCK_SECONDS = 15.0
_TRACK_RECORDS_KEPT = 4
_local = threading.local()


class JobContext:
    """What the job process keeps from one job to the next. A job is a function that takes it first."""

    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.settings, self.clock = settings, clock
        self.store = Store(settings.database_url, LOCK_SECONDS)
        self.models = LoadedModels()
        self.briefs = Briefs(self.models)
        self.track_records = LRUCache[object, bytes](_TRACK_RECORDS_KEPT)


class JobRunner:
    """One job at a time, writes first. Without `own_process` they run in a thread."""

    def __init__(self, settings: Settings, clock: Clock, own_process: bool) -> None:
        self._settings, self._clock, self._own_process = settings, clock, own_process
        self._executor: Executor | None = None
        self.turns = Turns(settings.max_pending_requests)

    async def read(
        self,
        job: Callable[Concatenate[JobContext, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        return await self._run(job, args, kwargs, writes=False)

    async def write(
        self,
        job: Callable[Concatenate[JobContext, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        return await self._run(job, args, kwargs, writes=True)

    async def close(self) -> None:
        if self._executor:
            if not self._own_process:
                await self.read(lambda context: context.store.close())
            await asyncio.to_thread(self._executor.shutdown)

    async def _run(
        self, job: Callable[..., Result], args: tuple[Any, ...], kwargs: dict[str, Any], writes: bool
    ) -> Result:
        queued = monotonic()
        try:
            async with self.turns.take(writes):
                if monotonic() - queued > _QUEUE_SECONDS:
                    raise UnavailableError(
                        f"the request was queued for over {_QUEUE_SECONDS} s; nothing was stored"
                    )
                try:
                    result: Result = await self._submit(job, args, kwargs)
                except BrokenProcessPool:
                    # Every job is atomic and safe to repeat, and the process may have died long before this one.
                    result = await self._submit(job, args, kwargs)
                return result
        except BrokenProcessPool as error:
            raise UnavailableError(
                "the job process died twice on this request, perhaps for lack of memory"
            ) from error

    async def _submit(self, *call: Any) -> Any:
        self._executor = self._executor or self._start()
        try:
            return await asyncio.wrap_future(self._executor.submit(_call, *call))
        except BrokenProcessPool:
            self._executor.shutdown(wait=False)
            self._executor = None
            raise

    def _start(self) -> Executor:
        arguments = (self._settings, self._clock)
        if self._own_process:
            return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _begin_process, arguments)
        return ThreadPoolExecutor(1, "jobs", _begin, arguments)


def _begin(settings: Settings, clock: Clock) -> None:
    _local.context = JobContext(settings, clock)


def _begin_process(settings: Settings, clock: Clock) -> None:
    when_parent_dies(lambda: os._exit(1))
    become_helper_process(settings.log_level)
    _begin(settings, clock)


def _call(job: Callable[..., Result], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Result:
    try:
        return job(_local.context, *args, **kwargs)
    finally:
        # A large post leaves much free memory behind, and the next may be hours away.
        pa.default_memory_pool().release_unused()


class Turns:
    """The queue for the job process: writes before reads, each in order of arrival and with its own allowance."""

    def __init__(self, allowance: int) -> None:
        self._allowance = allowance
        # A request stays in its line until its turn is over.
        self.writes: deque[asyncio.Event] = deque()
        self.reads: deque[asyncio.Event] = deque()
        self._holder: asyncio.Event | None = None

    @asynccontextmanager
    async def take(self, writes: bool) -> AsyncIterator[None]:
        line, kind = (self.writes, "posts") if writes else (self.reads, "reads")
        if len(line) >= self._allowance:
            raise HTTPException(429, f"{len(line)} {kind} are already queued; nothing was stored")
        called = asyncio.Event()
        line.append(called)
        try:
            self._call_next()
            await called.wait()
            yield
        finally:
            line.remove(called)
            if self._holder is called:
                self._holder = None
                self._call_next()

    def _call_next(self) -> None:
        line = self.writes or self.reads
        if line and self._holder is None:
            self._holder = line[0]
            self._holder.set()
