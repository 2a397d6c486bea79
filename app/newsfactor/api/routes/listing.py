"""Lists of what is stored. Each page links to the next."""

from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from newsfactor.api import brief_schemas, schemas
from newsfactor.api.jobs.work import Jobs
from newsfactor.api.plumbing.openapi import problems
from newsfactor.api.plumbing.parameters import Day, Span, tickers_in
from newsfactor.api.plumbing.replies import link, reply
from newsfactor.api.service import Shared
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.listings import MorningPage, forecast_days

router = APIRouter(prefix="/v1", responses=problems())

PAGE_SIZE = 1000
PageSize = Annotated[int, Query(ge=1, le=PAGE_SIZE, description="The most that a page holds.")]
Offset = Annotated[int, Query(ge=0, lt=2**31, description="How many to pass over.")]
AsOf = Annotated[
    str | None,
    Query(
        pattern=r"^[0-9]{1,9}-[0-9]{1,9}$", description="Set in `next`, so that new articles shift no page."
    ),
]
Morning = Annotated[Day | None, Query(alias="date", description="By default, the coming morning.")]
Tickers = Annotated[
    list[str] | None, Query(description="Only these stocks, separated by commas.", examples=[["AAPL,XOM"]])
]
MOST_DAYS = 60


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
    day: Morning = None,
    include: Annotated[
        Literal["outside_window"] | None,
        Query(description="Adds the day's articles that do not count, such as those after the cutoff."),
    ] = None,
    limit: PageSize = 100,
    offset: Offset = 0,
    as_of: AsOf = None,
) -> Response:
    """The stored articles that count for one morning, by time. Those with no time come first."""
    day = day and trading_calendar().require_trading_day(day)
    rows = slice(offset, offset + limit)
    page = await service.runner.read(Jobs.articles, day, rows, _marks(as_of), include is not None)
    return reply(request, _shown(page, "articles", rows, {"include": include}))


@router.get("/events", tags=["Data"], response_model=brief_schemas.Events, responses=problems(429))
async def list_events(
    request: Request,
    service: Shared,
    day: Morning = None,
    tickers: Tickers = None,
    limit: PageSize = 100,
    offset: Offset = 0,
    as_of: AsOf = None,
) -> Response:
    """What the serving model reads in one morning's stored articles: a row for each article, stock and event, by time.

    Every telling is listed, so one upgrade can come many times, and so can one that is retold from an earlier day.
    """
    day = day and trading_calendar().require_trading_day(day)
    rows, wanted = slice(offset, offset + limit), tickers_in(tickers or [], strict=True)
    page = await service.runner.read(Jobs.events, day, rows, _marks(as_of), wanted)
    return reply(request, _shown(page, "events", rows, {"tickers": ",".join(wanted) or None}))


@router.get("/returns", tags=["Data"], response_model=brief_schemas.RealReturns, responses=problems(429))
async def list_returns(
    request: Request,
    service: Shared,
    day: Annotated[Day, Query(alias="date", description="The last day.")],
    days: Annotated[int, Query(ge=1, le=MOST_DAYS, description="How many trading days.")] = 1,
    tickers: Tickers = None,
) -> Response:
    """What stocks really did, from the stored prices: log returns from close to close, and from open to close."""
    day, wanted = trading_calendar().require_trading_day(day), tickers_in(tickers or [], strict=True)
    return reply(request, await service.runner.read(Jobs.returns, day, days, wanted))


def _marks(as_of: str | None) -> list[int] | None:
    return [int(mark) for mark in as_of.split("-")] if as_of else None


def _shown(page: MorningPage, route: str, rows: slice, filters: dict[str, str | None]) -> dict[str, object]:
    position = {"limit": rows.stop - rows.start, "offset": rows.stop, "as_of": "-".join(map(str, page.marks))}
    following = link(route, {"date": page.day, **filters, **position}) if rows.stop < page.total else None
    return {"date": page.day, "total": page.total, route: page.rows, "next": following}
