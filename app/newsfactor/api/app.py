"""Builds the web application."""

import asyncio
import gc
import signal
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from newsfactor import __version__
from newsfactor.api.gateway import Access, Gateway
from newsfactor.api.open_files import fit_to_open_files
from newsfactor.api.openapi import complete_document
from newsfactor.api.replies import handle_errors
from newsfactor.api.routes import briefs, listing, models, pages, polling, posting, probes
from newsfactor.api.service import Service
from newsfactor.automation.processes import when_parent_dies
from newsfactor.errors import NewsfactorError
from newsfactor.market.calendar import Clock, trading_calendar, utc_now
from newsfactor.settings import Configuration, Settings, load_configuration


def create_app(
    settings: Settings | None = None,
    configuration: Configuration | None = None,
    *,
    clock: Clock = utc_now,
    job_process: bool = True,
) -> FastAPI:
    """Without `job_process`, posts are worked on in a thread: quicker to start, but they slow polling down."""
    # Before any thread starts: two that build it at once undo each other's warning filters.
    trading_calendar()
    settings = fit_to_open_files(settings or Settings())
    service = Service(settings, configuration or load_configuration(), clock, job_process)
    app = FastAPIOffline(
        title="newsfactor",
        summary="Post a morning's news, and get that day's forecast for US stocks.",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        static_url=f"/{pages.REFERENCE_FILES}",
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        lifespan=_lifespan,
    )
    app.state.service = service
    for module in (posting, polling, briefs, listing, models, probes, pages):
        app.include_router(module.router)
    handle_errors(app)
    complete_document(app)
    app.add_middleware(Gateway, access=Access(settings), board=service.board, metrics=service.metrics)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    _on_shutdown_signal(service.board.close)
    try:
        await asyncio.gather(service.jobs.read(posting.rehearse), asyncio.to_thread(_warm_up, app))
        # A full collection would walk all that was imported, and stall every poll for a tenth of a second.
        gc.freeze()
        yield
    finally:
        gc.unfreeze()
        await service.jobs.close()
        service.store.close()


def _warm_up(app: FastAPI) -> None:
    # Any request with a query is checked against this document, which is built on first use.
    app.openapi()
    # A worker that starts during an outage should recover with the others.
    with suppress(NewsfactorError):
        app.state.service.model()


def _on_shutdown_signal(action: Callable[[], None]) -> None:
    """The server tells an application of a shutdown only after the last response, too late to end long polls."""
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()

    def handle(previous: Callable[..., Any], *details: Any) -> None:
        loop.call_soon_threadsafe(action)
        previous(*details)

    for number in (signal.SIGINT, signal.SIGTERM):
        if callable(previous := signal.getsignal(number)):
            signal.signal(number, partial(handle, previous))
    when_parent_dies(partial(signal.raise_signal, signal.SIGTERM))
