"""Posting articles and prices."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from newsfactor.api import schemas
from newsfactor.api.jobs.uploads import upload
from newsfactor.api.jobs.work import Jobs
from newsfactor.api.plumbing import openapi
from newsfactor.api.plumbing.parameters import Day, Include
from newsfactor.api.service import Shared, json_response

router = APIRouter(prefix="/v1")

DayInQuery = Annotated[Day | None, Query(alias="date", description="As in the body, for a vendor's reply.")]
DryRun = Annotated[bool, Query(description="As in the body, for a vendor's reply.")]


@router.post("/predictions", tags=["Forecasts"], response_model=schemas.Forecast, **openapi.POSTING_ARTICLES)
async def post_morning(
    request: Request,
    service: Shared,
    day: DayInQuery = None,
    dry_run: DryRun = False,
    include: Include = None,
) -> Response:
    """Stores the articles, and answers with the forecast from all that is stored for that date.

    It is safe to repeat: a post that changes nothing gets the newest revision again.
    """
    async with upload(request, service.settings.max_body_bytes) as body:
        answer, location = await service.runner.run(
            Jobs.post_morning, body, day, dry_run, include is not None
        )
    if location is None:
        return json_response(answer)
    await service.board.settle()
    return json_response(answer, {"Content-Location": location})


@router.post("/articles", tags=["Data"], response_model=schemas.StoredArticles, **openapi.POSTING_ARTICLES)
async def post_articles(
    request: Request, service: Shared, day: DayInQuery = None, dry_run: DryRun = False
) -> Response:
    """Stores articles of any days without making a forecast. Those with no time belong to `date`."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return json_response(await service.runner.run(Jobs.post_articles, body, day, dry_run))


@router.post("/prices", tags=["Data"], response_model=schemas.StoredPrices, **openapi.POSTING_PRICES)
async def post_prices(
    request: Request,
    service: Shared,
    ticker: Annotated[str | None, Query(description="For a body that names none.")] = None,
) -> Response:
    """Stores daily opens and closes, replacing those of the same day and ticker."""
    async with upload(request, service.settings.max_body_bytes) as body:
        return json_response(await service.runner.run(Jobs.post_prices, body, ticker))
