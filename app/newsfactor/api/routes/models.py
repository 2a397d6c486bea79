"""The registry, what the model in use has learned, and how forecasts have fared."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from newsfactor.api import schemas
from newsfactor.api.jobs.work import Jobs
from newsfactor.api.plumbing.openapi import problems
from newsfactor.api.plumbing.parameters import Day
from newsfactor.api.service import Shared, json_response
from newsfactor.errors import InputError
from newsfactor.market.tickers import normalise_ticker
from newsfactor.model import interpret
from newsfactor.operations import registry

router = APIRouter(prefix="/v1", tags=["Models"], responses=problems())
Count = Annotated[int, Query(ge=1, le=1000, description="How many to list.")]


@router.get("/stocks", response_model=schemas.Stocks)
def list_stocks(service: Shared) -> Response:
    """The stocks that the model in use forecasts."""
    model = service.model()
    stocks = [
        {"ticker": ticker, "name": name, "sector": sector}
        for ticker, name, sector in zip(model.tickers, model.names, model.sectors, strict=True)
    ]
    return json_response({"model": model.id, "stocks": stocks})


@router.get("/stocks/{ticker:path}/similar", response_model=schemas.SimilarStocks, responses=problems(404))
def list_similar_stocks(
    service: Shared, ticker: Annotated[str, Path(examples=["BAC"])], limit: Count = 10
) -> Response:
    """The stocks whose loadings on the factors are closest to this one's."""
    model, ticker = service.model(), normalise_ticker(ticker)
    similar = interpret.similar_stocks(model, ticker, limit)
    return json_response({"model": model.id, "ticker": ticker, "similar": similar})


@router.get("/factors", response_model=schemas.Factors)
def list_factors(service: Shared, limit: Count = 10) -> Response:
    """Each factor's most positive and most negative terms."""
    model = service.model()
    return json_response({"model": model.id, "factors": interpret.factor_words(model, limit)})


@router.get("/models", response_model=schemas.Models)
def list_models(service: Shared) -> Response:
    """The stored models and the bundled one, newest first."""
    return json_response({"models": registry.list_models(service.store)})


@router.post(
    "/models/{id}/activate", response_model=schemas.Activation, responses=problems(403, 404, 415, 429)
)
async def activate_model(
    service: Shared,
    id: Annotated[str, Path(description="An id, its unique start, or `bundled`.", examples=["bundled"])],
) -> Response:
    """Makes every worker and replica use this model for new forecasts. Activate `previous` to roll back."""
    answer = await service.runner.run(Jobs.activate, id)
    await service.board.settle()
    return json_response(answer)


@router.get("/performance", response_model=schemas.Performance, responses=problems(404, 429))
async def get_performance(
    service: Shared,
    first: Annotated[Day | None, Query(alias="from")] = None,
    last: Annotated[Day | None, Query(alias="to")] = None,
    model: Annotated[str | None, Query(description="Only the days that this model forecast.")] = None,
) -> Response:
    """Scores each day's last on-time revision once its prices are stored. Late forecasts never count.

    Close-to-close includes the overnight gap, which an order at the open cannot earn. Open-to-close can be traded.
    """
    if first and last and first > last:
        raise InputError(f"`from` ({first}) is after `to` ({last})", field="from")
    return json_response(
        await service.runner.run(Jobs.performance, first or date.min, last or date.max, model)
    )
