"""The morning brief."""

from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from newsfactor.api.jobs import JobContext
from newsfactor.api.openapi import problems
from newsfactor.api.parameters import DayInPath, Revision, forecast_day
from newsfactor.api.replies import NO_STORE, reply
from newsfactor.api.service import Service, Shared
from newsfactor.operations import responses
from newsfactor.operations.forecasts.publishing import find_forecast
from newsfactor.report.brief_text import as_markdown

router = APIRouter(
    prefix="/v1/briefs",
    tags=["Forecasts"],
    responses={200: {"content": {"text/markdown": {"schema": {"type": "string"}}}}, **problems(404, 429)},
)

Format = Annotated[Literal["json", "markdown"], Query(description="`markdown` is the brief in words.")]


async def _watchlist(
    service: Shared,
    tickers: Annotated[
        list[str] | None,
        Query(
            description="In place of the configured watchlist, separated by commas.", examples=[["AAPL,XOM"]]
        ),
    ] = None,
) -> list[str]:
    if tickers is None:
        return list(service.configuration.watchlist)
    return [name for listed in tickers for name in listed.split(",") if name.strip()]


Watchlist = Annotated[list[str], Depends(_watchlist)]


@router.get("/latest", response_model=responses.Brief)
async def get_latest_brief(
    request: Request, service: Shared, watchlist: Watchlist, format: Format = "json"
) -> Response:
    """The brief of the latest forecast: the market, the largest movers with their reasons, and the watchlist."""
    return await _answer(request, service, None, None, watchlist, format)


@router.get("/{date}", response_model=responses.Brief)
async def get_brief(
    request: Request,
    service: Shared,
    day: DayInPath,
    watchlist: Watchlist,
    revision: Revision = None,
    format: Format = "json",
) -> Response:
    """The brief of one date's newest forecast."""
    return await _answer(request, service, forecast_day(day), revision, watchlist, format)


async def _answer(
    request: Request,
    service: Service,
    day: date | None,
    revision: int | None,
    watchlist: list[str],
    format: str,
) -> Response:
    brief = await service.jobs.read(_brief, day, revision, watchlist)
    if format == "json":
        return await service.settled(reply(request, brief))
    headers = NO_STORE | {"X-Content-Type-Options": "nosniff"}
    return await service.settled(Response(as_markdown(brief), 200, headers, "text/markdown"))


def _brief(
    context: JobContext, day: date | None, revision: int | None, watchlist: list[str]
) -> responses.Brief:
    now = context.clock()
    with context.store.reading() as db:
        return context.briefs.of_forecast(db, find_forecast(db, day, revision, now), watchlist, now)
