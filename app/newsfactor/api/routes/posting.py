"""Posting articles, prices, quotes and earnings dates: the routes, and then their work in the job process."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from typing_extensions import TypedDict

from newsfactor.api import openapi
from newsfactor.api.jobs import JobContext
from newsfactor.api.parameters import Day, DryRun, Include, as_parameter
from newsfactor.api.replies import location, reply
from newsfactor.api.service import Shared
from newsfactor.api.uploads import Upload, content_of, upload
from newsfactor.errors import InputError, NewsfactorError
from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.messages import spell
from newsfactor.model.forecast import about
from newsfactor.operations import responses
from newsfactor.operations.data.kinds import import_body
from newsfactor.operations.forecasts.documents import document
from newsfactor.operations.forecasts.publishing import Morning, preview_forecast, publish_forecast
from newsfactor.operations.responses import shown_caveats, to_json
from newsfactor.readers.bodies import (
    read_posted_articles,
)
from newsfactor.readers.formats.json_tables import JsonLimits
from newsfactor.readers.options import KindName
from newsfactor.store.transactions import Preview, Reader

router = APIRouter(prefix="/v1")


_REHEARSAL = b'["Stock futures rise"]'
_DAYS_OF_A_PAUSE = 20

logger = logging.getLogger(__name__)


class StoredArticles(TypedDict):
    added: Annotated[int, about(example=120)]
    duplicates: Annotated[int, about(example=3)]
    warnings: list[responses.Caveat]


class SetAside(TypedDict):
    reason: str
    count: int
    examples: list[str]


class StoredPrices(TypedDict):
    read: Annotated[int, about(example=553)]
    added: Annotated[int, about(example=553)]
    replaced: int
    already_there: int
    set_aside: list[SetAside]
    warnings: list[responses.Caveat]


@dataclass(frozen=True)
class ArticleQuery:
    """What a post says in its query, since a vendor's reply has no place for it."""

    day: date | None
    dry_run: bool
    first_times: bool
    new_york_clock: Sequence[str]


async def _article_query(
    dry_run: DryRun,
    day: Annotated[
        Day | None, Query(alias="date", description="As in the body, for a vendor's reply.")
    ] = None,
    first_times: Annotated[
        bool, Query(description="Count a revised text from its first time. This can leak later news.")
    ] = False,
    new_york_clock: Annotated[
        list[str] | None,
        Query(description="A publisher whose New York times are labelled as UTC. May be repeated."),
    ] = None,
) -> ArticleQuery:
    return ArticleQuery(day, dry_run, first_times, new_york_clock or ())


Asked = Annotated[ArticleQuery, Depends(_article_query)]
Ticker = Annotated[str | None, Query(description="For a body that names none.")]


@router.post(
    "/predictions", tags=["Forecasts"], response_model=responses.Forecast, **openapi.POSTING_ARTICLES
)
async def post_morning(request: Request, service: Shared, query: Asked, include: Include = None) -> Response:
    """Stores the articles and quotes, and answers with the forecast from all that is stored for that date.

    It is safe to repeat: a post that changes nothing gets the newest revision again.
    """
    async with upload(request, service.settings.max_body_bytes) as body:
        answer, day, revision = await service.jobs.write(_post_morning, body, query, include is not None)
    if revision is None:
        return reply(request, answer)
    stored_at = location(request, f"predictions/{day}", {"revision": revision})
    return await service.settled(reply(request, answer, {"Content-Location": stored_at}))


@router.post("/articles", tags=["Data"], response_model=StoredArticles, **openapi.POSTING_ARTICLES)
async def post_articles(request: Request, service: Shared, query: Asked) -> Response:
    """Stores articles of any days without making a forecast. Those with no time belong to `date`."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.jobs.write(_post_articles, body, query))


@router.post("/prices", tags=["Data"], response_model=StoredPrices, **openapi.POSTING_PRICES)
async def post_prices(request: Request, service: Shared, dry_run: DryRun, ticker: Ticker = None) -> Response:
    """Stores daily opens and closes, replacing those of the same day and ticker."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.jobs.write(_post_rows, "prices", body, ticker, dry_run))


@router.post("/quotes", tags=["Data"], response_model=StoredPrices, **openapi.POSTING_QUOTES)
async def post_quotes(request: Request, service: Shared, dry_run: DryRun, ticker: Ticker = None) -> Response:
    """Stores trades from outside the regular hours, without making a forecast. One with no time is from now."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.jobs.write(_post_rows, "quotes", body, ticker, dry_run))


@router.post("/earnings", tags=["Data"], response_model=StoredPrices, **openapi.POSTING_EARNINGS)
async def post_earnings(
    request: Request, service: Shared, dry_run: DryRun, ticker: Ticker = None
) -> Response:
    """Stores the dates of earnings reports. A date replaces a stored one nearby, as the same quarter's report."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.jobs.write(_post_rows, "earnings", body, ticker, dry_run))


def rehearse(context: JobContext) -> None:
    """Rehearses the first post: it reads the history and loads all that a post needs, and stores nothing."""
    try:
        with context.store.reading() as db:
            day = _next_morning(db, context.models.active(db).model.window, context.clock())
        query = ArticleQuery(day, dry_run=True, first_times=False, new_york_clock=())
        _post_morning(context, _REHEARSAL, query, intensities=False)
    except NewsfactorError as error:
        logger.warning("not ready yet: %s", error)


def _post_morning(
    context: JobContext, body: Upload, query: ArticleQuery, intensities: bool
) -> tuple[bytes, date, int | None]:
    """The answer, its date and its revision."""
    morning, dry_run = _read_morning(context, body, query, for_forecast=True)
    if dry_run:
        with context.store.reading() as db:
            record = preview_forecast(db, context.models.active(db), morning, context.clock)
    else:
        record = publish_forecast(context.store, context.models, morning, context.clock)
        fields = {"date": str(record.day), "revision": record.revision, "late": record.late}
        logger.info("forecast", extra={"fields": fields | record.content["articles"]})
    answer = to_json(document(record, context.clock(), intensities=intensities))
    return answer, record.day, record.revision


def _post_articles(context: JobContext, body: Upload, query: ArticleQuery) -> StoredArticles:
    morning, dry_run = _read_morning(context, body, query, for_forecast=False)
    if dry_run:
        with context.store.reading() as view:
            added = Preview(view, morning.articles, context.clock()).added
    else:
        with context.store.writing() as db:
            db.quote_records.add(morning.quotes)
            added = db.news.add(morning.articles, context.clock())
    duplicates = len(morning.articles) - added
    return {"added": added, "duplicates": duplicates, "warnings": shown_caveats(morning.caveats)}


def _read_morning(
    context: JobContext, body: Upload, query: ArticleQuery, for_forecast: bool
) -> tuple[Morning, bool]:
    """The articles and quotes, and whether the query or the body asks for a dry run."""
    calendar, settings, now = trading_calendar(), context.settings, context.clock()
    if day := query.day:
        default = calendar.require_trading_day(day)
    else:
        with context.store.reading() as db:
            default = calendar.upcoming_day(now, context.models.active(db).model.window)
    posted = read_posted_articles(
        content_of(body),
        default_day=default,
        now=now,
        max_articles=settings.max_articles,
        max_characters=settings.max_article_characters,
        max_depth=settings.max_json_depth,
        max_elements=settings.max_json_elements,
        for_forecast=for_forecast,
        first_times=query.first_times,
        new_york_clock=query.new_york_clock,
    )
    if day and posted.day and day != posted.day:
        raise InputError(f"the query says {day} and the body {posted.day}; give one date", field="date")
    caveats = [caveat.spelled(as_parameter) for caveat in posted.caveats]
    morning = Morning(
        calendar.require_trading_day(posted.day or default), posted.articles, caveats, posted.quotes
    )
    return morning, query.dry_run or posted.dry_run


def _post_rows(
    context: JobContext, kind: KindName, body: Upload, ticker: str | None, dry_run: bool
) -> StoredPrices:
    limits = JsonLimits(context.settings.max_json_depth, context.settings.max_json_elements)
    summary = import_body(
        context.store,
        kind,
        content_of(body),
        ticker=ticker,
        now=context.clock(),
        limits=limits,
        dry_run=dry_run,
    )
    return {
        "read": summary.read,
        "added": summary.added,
        "replaced": summary.replaced,
        "already_there": summary.already_there,
        "set_aside": [
            {"reason": spell(reason, as_parameter), "count": each.count, "examples": each.examples}
            for reason, each in summary.set_aside.items()
        ],
        "warnings": shown_caveats(caveat.spelled(as_parameter) for caveat in summary.caveats),
    }


def _next_morning(db: Reader, window: Window, now: datetime) -> date:
    """The coming one. If the stored news ends well before it, as in a replay, the one after that news."""
    calendar, stored = trading_calendar(), db.news_span()
    coming = calendar.upcoming_day(now, window)
    if stored and stored[1] < calendar.previous_day(coming, _DAYS_OF_A_PAUSE):
        return calendar.next_day(stored[1])
    return coming
