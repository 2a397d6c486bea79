"""The registry, what the model in use has learned, and how forecasts have fared."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from newsfactor.api import schemas
from newsfactor.api.jobs.work import Jobs
from newsfactor.api.plumbing.openapi import problems
from newsfactor.api.plumbing.parameters import DryRun, Span
from newsfactor.api.plumbing.replies import reply
from newsfactor.api.service import Shared
from newsfactor.market.records import normalise_ticker
from newsfactor.model import interpret
from newsfactor.news.companies.names import short_name
from newsfactor.operations.forecasts.documents import listed_as
from newsfactor.operations.models import registry

router = APIRouter(prefix="/v1", tags=["Models"], responses=problems())
Count = Annotated[int, Query(ge=1, le=1000, description="How many to list.")]


@router.get("/stocks", response_model=schemas.Stocks)
def list_stocks(request: Request, service: Shared) -> Response:
    """The stocks that the model in use forecasts, under today's tickers."""
    model = service.model()
    stocks = [
        {"ticker": ticker, "name": name, "sector": sector, "short_name": short_name(name)}
        for ticker, name, sector in zip(model.tickers, model.names, model.sectors, strict=True)
    ]
    return reply(request, {"model": model.id, "stocks": stocks})


@router.get("/stocks/{ticker:path}/similar", response_model=schemas.SimilarStocks, responses=problems(404))
def list_similar_stocks(
    request: Request, service: Shared, ticker: Annotated[str, Path(examples=["BAC"])], limit: Count = 10
) -> Response:
    """The stocks whose loadings on the factors are closest to this one's."""
    model, history, asked = service.model(), service.ticker_history(), normalise_ticker(ticker)
    in_model = listed_as([asked], model.tickers, history)[asked] or asked
    similar = interpret.similar_stocks(model, in_model, limit)
    return reply(request, {"model": model.id, "ticker": in_model, "similar": similar})


@router.get("/factors", response_model=schemas.Factors)
def list_factors(request: Request, service: Shared, limit: Count = 10) -> Response:
    """Each factor's most positive and most negative terms."""
    model = service.model()
    return reply(request, {"model": model.id, "factors": interpret.factor_words(model, limit)})


@router.get("/models", response_model=schemas.Models)
def list_models(request: Request, service: Shared) -> Response:
    """The stored models and the shipped ones, newest first."""
    return reply(request, {"models": registry.list_models(service.store)})


@router.post(
    "/models/{id}/activate", response_model=schemas.Activation, responses=problems(403, 404, 415, 429)
)
async def activate_model(
    request: Request,
    service: Shared,
    dry_run: DryRun,
    id: Annotated[
        str, Path(description="An id, its unique start, or a shipped model's name.", examples=["bundled"])
    ],
) -> Response:
    """Makes every worker and replica use this model for new forecasts. Activate `previous` to roll back."""
    return await service.settled(reply(request, await service.runner.write(Jobs.activate, id, dry_run)))


@router.get("/performance", response_model=schemas.Performance, responses=problems(404, 429))
async def get_performance(
    request: Request,
    service: Shared,
    span: Span,
    model: Annotated[str | None, Query(description="Only the days that this model forecast.")] = None,
) -> Response:
    """Scores each day's last on-time revision once its prices are stored. Late forecasts never count.

    Close-to-close includes the overnight gap, which an order at the open cannot earn. Open-to-close can be traded.
    """
    return await service.settled(reply(request, await service.runner.read(Jobs.performance, *span, model)))
