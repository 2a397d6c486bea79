"""What the routes of one worker share."""

import asyncio
from collections.abc import Callable
from copy import copy
from time import monotonic
from typing import Annotated

from fastapi import Depends, Request, Response

from newsfactor.api.board import Board
from newsfactor.api.jobs import LOCK_SECONDS, JobRunner
from newsfactor.api.metrics import Metrics
from newsfactor.automation.status import ScheduleStatus, automation_status
from newsfactor.errors import NewsfactorError
from newsfactor.market.calendar import Clock
from newsfactor.market.renames import TickerHistory
from newsfactor.model.model import Model
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.settings import Configuration, Settings
from newsfactor.store.store import Store

# A trial takes the write lock for a moment, and anyone may ask for one, so posts need room between them.
_SECONDS_BETWEEN_TRIALS = 0.2


class WriteProbe:
    """Whether a post could be stored now, asked of the database no more often than it can bear.

    Each caller learns the outcome of a trial that began after its call. Callers that overlap share one.
    """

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


class Service:
    def __init__(
        self, settings: Settings, configuration: Configuration, clock: Clock, job_process: bool
    ) -> None:
        self.settings, self.configuration, self.clock = settings, configuration, clock
        self.store = Store(settings.database_url, LOCK_SECONDS)
        self.board = Board(self.store, clock, settings.max_waiting_clients)
        self.jobs = JobRunner(settings, clock, job_process)
        self.write_probe = WriteProbe(self.store.check_writable)
        self.metrics = Metrics()
        self._models = LoadedModels()

    async def settled(self, answer: Response) -> Response:
        """For every answer that names a revision, or follows a write that polls would show."""
        await self.board.settle()
        return answer

    def model(self) -> Model:
        """The one in use. It asks the database, so it is not for the event loop."""
        with self.store.reading() as db:
            return self._models.active(db).model

    def status(self) -> ScheduleStatus:
        """Not for the event loop either."""
        with self.store.reading() as db:
            return automation_status(db, self.configuration, self.clock())

    def ticker_history(self) -> TickerHistory:
        """Not for the event loop either."""
        with self.store.reading() as db:
            return db.ticker_history()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
