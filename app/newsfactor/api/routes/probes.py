"""How the service is doing: its status, and the health probes and metrics, which need no key."""

import asyncio
import logging
from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import Field
from typing_extensions import TypedDict

from newsfactor.api.openapi import problem_responses, problems
from newsfactor.api.replies import NO_STORE, json_response, reply
from newsfactor.api.service import Shared
from newsfactor.automation.status import ScheduleStatus
from newsfactor.errors import NewsfactorError, UnavailableError
from newsfactor.operations.responses import Caveat

logger = logging.getLogger(__name__)
router = APIRouter(tags=["Operations"])


class Status(ScheduleStatus):
    warnings: list[Caveat] = Field([], description="Absent when there is none.")


class Live(TypedDict):
    status: Literal["live"]


class Ready(TypedDict):
    status: Literal["ready"]
    model: str


@router.get("/v1/status", response_model=Status, responses=problems())
async def get_status(request: Request, service: Shared) -> Response:
    """Sources, jobs and webhooks, with their last results and next runs. Empty with no configuration."""
    status = await run_in_threadpool(service.status)
    return await service.settled(reply(request, status.model_dump()))


@router.get("/health/live", response_model=Live)
async def check_live() -> Response:
    """The process answers."""
    return json_response(Live(status="live"))


@router.get("/health/ready", response_model=Ready, responses=problem_responses(503))
async def check_ready(service: Shared) -> Response:
    """The database answers and can be written to, and a model is loaded."""
    if service.board.closing:
        raise UnavailableError("the service is shutting down")
    try:
        await service.board.snapshot()
        model = await asyncio.to_thread(service.model)
        await service.write_probe.check()
    except NewsfactorError as error:
        # The cause names the database's host, and this route needs no key.
        logger.error("not ready: %s", error)
        raise UnavailableError(
            "the database cannot be read or written to, or no model loads; the log says why"
        ) from error
    return json_response(Ready(status="ready", model=model.id))


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(service: Shared) -> Response:
    """For Prometheus. It answers while the database is down, too."""
    model_id = latest = status = None
    ready = False
    with suppress(NewsfactorError):
        snapshot = await service.board.snapshot()
        model_id = (await asyncio.to_thread(service.model)).id
        found = await snapshot.forecast(None, None)
        latest = None if isinstance(found, NewsfactorError) else found
        status = await asyncio.to_thread(service.status)
        await service.write_probe.check()
        ready = True
    text = await asyncio.to_thread(service.metrics.render, ready, model_id, latest, status, service.clock())
    return Response(text, headers=NO_STORE, media_type=CONTENT_TYPE_PLAIN_0_0_4)
