"""Lists of what is stored. Each page links to the next."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from newsfactor.api.jobs import JobContext
from newsfactor.api.openapi import problems
from newsfactor.api.parameters import Day, Span, tickers_in
from newsfactor.api.replies import link, reply
from newsfactor.api.service import Shared
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.forecast import about
from newsfactor.operations import responses
from newsfactor.operations.forecasts.listings import (
    MorningPage,
    forecast_days,
    morning_articles,
    morning_events,
    returns_document,
)
from newsfactor.operations.responses import Answer, to_json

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


class Page(Answer):
    next: Annotated[str | None, about("The next page, relative to this one's address. Null on the last.")]


class ForecastDays(Page):
    days: list[responses.Revision]


class Articles(Page):
    date: responses.Day
    total: Annotated[int, about("On all pages.", example=612)]
    articles: list[responses.Article]


class Events(Page):
    date: responses.Day
    total: Annotated[int, about("On all pages.", example=87)]
    events: list[responses.Event]


@router.get("/predictions", tags=["Forecasts"], response_model=ForecastDays)
async def list_forecasts(
    request: Request, service: Shared, span: Span, limit: PageSize = PAGE_SIZE
) -> Response:
    """The days that have a forecast, oldest first, each with its newest revision."""
    (first, last), now = span, service.clock()
    days, following = await run_in_threadpool(forecast_days, service.store, first, last, limit, now)
    query = {"from": following, "to": None if last == date.max else last, "limit": limit}
    page: ForecastDays = {"days": days, "next": link("predictions", query) if following else None}
    return await service.settled(reply(request, page))


@router.get("/articles", tags=["Data"], response_model=Articles, responses=problems(429))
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
    page = await service.jobs.read(_articles, day, rows, _marks(as_of), include is not None)
    following = _next_page(page, "articles", rows, {"include": include})
    return reply(request, Articles(date=page.day, total=page.total, articles=page.rows, next=following))


@router.get("/events", tags=["Data"], response_model=Events, responses=problems(429))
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
    page = await service.jobs.read(_events, day, rows, _marks(as_of), wanted)
    following = _next_page(page, "events", rows, {"tickers": ",".join(wanted) or None})
    return reply(request, Events(date=page.day, total=page.total, events=page.rows, next=following))


@router.get("/returns", tags=["Data"], response_model=responses.RealReturns, responses=problems(429))
async def list_returns(
    request: Request,
    service: Shared,
    day: Annotated[Day, Query(alias="date", description="The last day.")],
    days: Annotated[int, Query(ge=1, le=MOST_DAYS, description="How many trading days.")] = 1,
    tickers: Tickers = None,
) -> Response:
    """What stocks really did, from the stored prices: log returns from close to close, and from open to close."""
    day, wanted = trading_calendar().require_trading_day(day), tickers_in(tickers or [], strict=True)
    return reply(request, await service.jobs.read(_returns, day, days, wanted))


def _articles(
    context: JobContext, day: date | None, rows: slice, marks: list[int] | None, outside_window: bool
) -> MorningPage[responses.Article]:
    with context.store.reading() as db:
        window = context.models.active(db).model.window
        day = day or trading_calendar().upcoming_day(context.clock(), window)
        return morning_articles(db, day, window, rows, marks, outside_window)


def _events(
    context: JobContext, day: date | None, rows: slice, marks: list[int] | None, tickers: list[str]
) -> MorningPage[responses.Event]:
    with context.store.reading() as db:
        model = context.models.active(db).model
        day = day or trading_calendar().upcoming_day(context.clock(), model.window)
        return morning_events(db, day, model, rows, marks, tickers)


def _returns(context: JobContext, day: date, days: int, tickers: list[str]) -> bytes:
    with context.store.reading() as db:
        return to_json(returns_document(db, day, days, tickers))


def _marks(as_of: str | None) -> list[int] | None:
    return [int(mark) for mark in as_of.split("-")] if as_of else None


def _next_page(page: MorningPage[Any], route: str, rows: slice, filters: dict[str, str | None]) -> str | None:
    if rows.stop >= page.total:
        return None
    position = {"limit": rows.stop - rows.start, "offset": rows.stop, "as_of": "-".join(map(str, page.marks))}
    return link(route, {"date": page.day, **filters, **position})
