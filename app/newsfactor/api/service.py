"""What the routes of one worker share."""

from typing import Annotated

from fastapi import Depends, Request, Response

from newsfactor.api.jobs.runner import Runner
from newsfactor.api.jobs.work import LOCK_SECONDS
from newsfactor.api.plumbing.metrics import Metrics
from newsfactor.api.polls.board import Board
from newsfactor.api.write_probe import WriteProbe
from newsfactor.automation.status import Status, automation_status
from newsfactor.market.renames import TickerHistory
from newsfactor.model.model import Model
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.settings import Settings, load_configuration
from newsfactor.store.store import Store


class Service:
    def __init__(self, settings: Settings, clock: Clock, job_process: bool) -> None:
        self.settings, self.clock = settings, clock
        self.store = Store(settings.database_url, LOCK_SECONDS)
        self.board = Board(self.store, clock, settings.max_waiting_clients)
        self.runner = Runner(settings, clock, job_process)
        self.write_probe = WriteProbe(self.store.check_writable)
        self.metrics = Metrics()
        self._configuration = load_configuration()
        self.watchlist = self._configuration.watchlist
        self._models = LoadedModels()

    async def settled(self, answer: Response) -> Response:
        """For every answer that names a revision, or follows a write that polls would show."""
        await self.board.settle()
        return answer

    def model(self) -> Model:
        """The one in use. It asks the database, so it is not for the event loop."""
        with self.store.reading() as db:
            return self._models.active(db).model

    def status(self) -> Status:
        """Not for the event loop either."""
        with self.store.reading() as db:
            return automation_status(db, self._configuration, self.clock())

    def ticker_history(self) -> TickerHistory:
        """Not for the event loop either."""
        with self.store.reading() as db:
            return db.ticker_history()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
