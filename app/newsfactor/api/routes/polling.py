"""Reading stored forecasts."""

from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from time import monotonic
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from newsfactor.api import openapi
from newsfactor.api.board import Rendered, Snapshot
from newsfactor.api.gateway import headers_of, target_of
from newsfactor.api.jobs import JobContext
from newsfactor.api.parameters import (
    DayInPath,
    Include,
    Revision,
    forecast_day,
    tickers_in,
    unknown_parameters,
)
from newsfactor.api.replies import prefers_csv, prefers_gzip, reply
from newsfactor.api.service import Service, Shared
from newsfactor.errors import NotFoundError
from newsfactor.messages import Caveat
from newsfactor.operations import responses
from newsfactor.operations.forecasts import publishing
from newsfactor.operations.forecasts.documents import document, only_tickers
from newsfactor.operations.forecasts.market import around_market_move, check_market_move
from newsfactor.operations.responses import shown_caveats, to_json
from newsfactor.readers.cells.tickers import requested_ticker

MAX_WAIT_SECONDS = 300

router = APIRouter(prefix="/v1/predictions", tags=["Forecasts"])


@dataclass(frozen=True)
class Poll:
    tickers: tuple[str, ...]
    skip_missing: bool
    revision: int | None
    as_csv: bool
    gzipped: bool
    intensities: bool
    market_move: float | None
    wait: float
    caveats: tuple[Caveat, ...]


async def _poll(
    request: Request,
    tickers: Annotated[
        list[str] | None,
        Query(description="Only these stocks, separated by commas.", examples=[["AAPL,XOM"]]),
    ] = None,
    missing: Annotated[
        Literal["error", "skip"],
        Query(description="`skip` leaves out unknown `tickers`, with a warning, in place of a 422."),
    ] = "error",
    revision: Revision = None,
    format: Annotated[Literal["json", "csv"] | None, Query(description="Overrides `Accept`.")] = None,
    include: Include = None,
    market_move: Annotated[
        float | None,
        Query(
            description="The market's log move since its close, as index futures show it: -0.008 is a fall of 0.8%. "
            "Fair opens, limits and flags are given around it. The stored forecast does not change."
        ),
    ] = None,
    wait: Annotated[
        float,
        Query(
            ge=0, le=MAX_WAIT_SECONDS, description="Seconds to hold the request until something newer exists."
        ),
    ] = 0,
) -> Poll:
    if market_move is not None:
        check_market_move(market_move)
    headers, skip_missing = headers_of(request.scope), missing == "skip"
    return Poll(
        tickers=tuple(tickers_in(tickers or [], strict=not skip_missing)),
        skip_missing=skip_missing,
        revision=revision,
        as_csv=format == "csv" if format else prefers_csv(headers.get(b"accept", b"")),
        gzipped=prefers_gzip(headers.get(b"accept-encoding", b"")),
        intensities=include is not None,
        market_move=market_move,
        wait=wait,
        caveats=tuple(unknown_parameters(request)),
    )


@router.get("/latest", response_model=responses.Forecast, **openapi.POLLING)
async def get_latest_forecast(
    request: Request, service: Shared, poll: Annotated[Poll, Depends(_poll)]
) -> Response:
    """The newest revision for the last date up to the coming morning. Check `date` and `stale` before trading.

    With `wait`, the request is held while the forecast is the one named in `If-None-Match`; without that header,
    while there is none, or only the stale one that it found on arrival.
    """
    return await _answer(request, service, None, poll)


@router.get("/{date}", response_model=responses.Forecast, **openapi.POLLING)
async def get_forecast(
    request: Request, service: Shared, day: DayInPath, poll: Annotated[Poll, Depends(_poll)]
) -> Response:
    """The newest revision for one date.

    With `wait`, the request is held while there is none, or it is the one named in `If-None-Match`.
    """
    return await _answer(request, service, forecast_day(day), poll)


@router.get(
    "/{date}/{ticker:path}", response_model=responses.Explanation, responses=openapi.problems(404, 429)
)
async def explain_forecast(
    request: Request,
    service: Shared,
    day: DayInPath,
    ticker: Annotated[str, Path(examples=["AAPL"])],
    revision: Revision = None,
    limit: Annotated[
        int | None, Query(ge=0, lt=2**31, description="List only the largest; the others go into `rest`.")
    ] = None,
) -> Response:
    """One stock's forecast, split by term and by article. Each list, with its `rest`, adds up to the forecast."""
    arguments = (forecast_day(day), revision, requested_ticker(ticker), limit)
    return await service.settled(reply(request, await service.jobs.read(_explain, *arguments)))


def _explain(context: JobContext, day: date, revision: int | None, ticker: str, limit: int | None) -> bytes:
    now = context.clock()
    with context.store.reading() as db:
        record = publishing.find_forecast(db, day, revision, now)
        return to_json(publishing.explain_forecast(db, context.models, record, ticker, limit, now))


async def _answer(request: Request, service: Service, day: date | None, poll: Poll) -> Response:
    deadline, headers = monotonic() + poll.wait, headers_of(request.scope)
    held, route = headers.get(b"if-none-match", b""), request.scope["route"].path_format

    async def client_left() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    snapshot = await service.board.snapshot()
    found = await _look(snapshot, day, poll, route)
    if poll.wait:
        request.scope["waited"] = True
        known = held or (found.etag if isinstance(found, Rendered) and found.stale and day is None else b"")
        may_wait = True
        while may_wait and (not isinstance(found, Rendered) or found.is_revision_of(known)):
            may_wait = await service.board.wait(snapshot, deadline - monotonic(), client_left)
            snapshot = await service.board.snapshot()
            found = await _look(snapshot, day, poll, route)
    if not isinstance(found, Rendered):
        # A copy, since the kept one would gain a traceback with every request.
        raise copy(found)
    if not poll.wait:
        snapshot.keep(target_of(request.scope, headers), found, short_lived=poll.market_move is not None)
    return found.response(held)


async def _look(snapshot: Snapshot, day: date | None, poll: Poll, route: str) -> Rendered | NotFoundError:
    forecast = await snapshot.forecast(day, poll.revision)
    if isinstance(forecast, NotFoundError):
        return forecast
    key = (day, replace(poll, wait=0))
    history = await snapshot.ticker_history()
    if (ready := snapshot.response(key)) is None:
        shown = document(
            around_market_move(forecast, poll.market_move), snapshot.now, intensities=poll.intensities
        )
        if poll.tickers:
            shown = only_tickers(shown, poll.tickers, history, skip_missing=poll.skip_missing)
        shown["warnings"] += shown_caveats(poll.caveats)
        ready = Rendered(shown, poll.as_csv, poll.gzipped, route)
        snapshot.keep(key, ready, short_lived=poll.market_move is not None)
    return ready
