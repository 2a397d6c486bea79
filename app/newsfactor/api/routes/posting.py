"""Posting articles, prices, quotes and earnings dates."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from newsfactor.api import schemas
from newsfactor.api.jobs.uploads import upload
from newsfactor.api.jobs.work import ArticleQuery, Jobs
from newsfactor.api.plumbing import openapi
from newsfactor.api.plumbing.parameters import Day, DryRun, Include
from newsfactor.api.plumbing.replies import location, reply
from newsfactor.api.service import Shared

router = APIRouter(prefix="/v1")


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


@router.post("/predictions", tags=["Forecasts"], response_model=schemas.Forecast, **openapi.POSTING_ARTICLES)
async def post_morning(request: Request, service: Shared, query: Asked, include: Include = None) -> Response:
    """Stores the articles and quotes, and answers with the forecast from all that is stored for that date.

    It is safe to repeat: a post that changes nothing gets the newest revision again.
    """
    async with upload(request, service.settings.max_body_bytes) as body:
        answer, day, revision = await service.runner.write(
            Jobs.post_morning, body, query, include is not None
        )
    if revision is None:
        return reply(request, answer)
    stored_at = location(request, f"predictions/{day}", {"revision": revision})
    return await service.settled(reply(request, answer, {"Content-Location": stored_at}))


@router.post("/articles", tags=["Data"], response_model=schemas.StoredArticles, **openapi.POSTING_ARTICLES)
async def post_articles(request: Request, service: Shared, query: Asked) -> Response:
    """Stores articles of any days without making a forecast. Those with no time belong to `date`."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.runner.write(Jobs.post_articles, body, query))


@router.post("/prices", tags=["Data"], response_model=schemas.StoredPrices, **openapi.POSTING_PRICES)
async def post_prices(request: Request, service: Shared, dry_run: DryRun, ticker: Ticker = None) -> Response:
    """Stores daily opens and closes, replacing those of the same day and ticker."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.runner.write(Jobs.post_prices, body, ticker, dry_run))


@router.post("/quotes", tags=["Data"], response_model=schemas.StoredPrices, **openapi.POSTING_QUOTES)
async def post_quotes(request: Request, service: Shared, dry_run: DryRun, ticker: Ticker = None) -> Response:
    """Stores trades from outside the regular hours, without making a forecast. One with no time is from now."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.runner.write(Jobs.post_quotes, body, ticker, dry_run))


@router.post("/earnings", tags=["Data"], response_model=schemas.StoredPrices, **openapi.POSTING_EARNINGS)
async def post_earnings(
    request: Request, service: Shared, dry_run: DryRun, ticker: Ticker = None
) -> Response:
    """Stores the dates of earnings reports. A date replaces a stored one nearby, as the same quarter's report."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return reply(request, await service.runner.write(Jobs.post_earnings, body, ticker, dry_run))
