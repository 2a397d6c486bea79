"""Lists of what is stored. Each page links to the next."""

from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from newsfactor.api import schemas
from newsfactor.api.jobs.work import Jobs
from newsfactor.api.plumbing.openapi import problems
from newsfactor.api.plumbing.parameters import Day, Span
from newsfactor.api.plumbing.replies import link, reply
from newsfactor.api.service import Shared
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.listings import forecast_days

router = APIRouter(prefix="/v1", responses=problems())

PAGE_SIZE = 1000
PageSize = Annotated[int, Query(ge=1, le=PAGE_SIZE, description="The most that a page holds.")]


@router.get("/predictions", tags=["Forecasts"], response_model=schemas.ForecastDays)
async def list_forecasts(
    request: Request, service: Shared, span: Span, limit: PageSize = PAGE_SIZE
) -> Response:
    """The days that have a forecast, oldest first, each with its newest revision."""
    (first, last), now = span, service.clock()
    days, following = await run_in_threadpool(forecast_days, service.store, first, last, limit, now)
    query = {"from": following, "to": None if last == date.max else last, "limit": limit}
    page = {"days": days, "next": link("predictions", query) if following else None}
    return await service.settled(reply(request, page))


@router.get("/articles", tags=["Data"], response_model=schemas.Articles, responses=problems(429))
async def list_articles(
    request: Request,
    service: Shared,
    day: Annotated[Day | None, Query(alias="date", description="By default, the coming morning.")] = None,
    include: Annotated[
        Literal["outside_window"] | None,
        Query(description="Adds the day's articles that do not count, such as those after the cutoff."),
    ] = None,
    limit: PageSize = 100,
    offset: Annotated[int, Query(ge=0, lt=2**31, description="How many to pass over.")] = 0,
    as_of: Annotated[
        str | None,
        Query(
            pattern=r"^[0-9]{1,9}-[0-9]{1,9}$",
            description="Set in `next`, so that new articles shift no page.",
        ),
    ] = None,
) -> Response:
    """The stored articles that count for one morning, by time. Those with no time come first."""
    day = day and trading_calendar().require_trading_day(day)
    marks = [int(mark) for mark in as_of.split("-")] if as_of else None
    end = offset + limit
    day, page = await service.runner.read(Jobs.articles, day, slice(offset, end), marks, include is not None)
    as_of = "-".join(map(str, page.marks))
    query = {"date": day, "include": include, "limit": limit, "offset": end, "as_of": as_of}
    following = link("articles", query) if end < page.total else None
    return reply(request, {"date": day, "total": page.total, "articles": page.articles, "next": following})
