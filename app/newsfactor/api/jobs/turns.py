"""The queue for the job process: writes go first, and each kind has its own allowance."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException


class Turns:
    """One holder at a time. Within a kind, turns go in order of arrival."""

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
