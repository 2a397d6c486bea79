"""The registry, what the model in use has learned, and how forecasts have fared."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from newsfactor.api.jobs import JobContext
from newsfactor.api.openapi import problems
from newsfactor.api.parameters import DryRun, Span
from newsfactor.api.replies import reply
from newsfactor.api.service import Shared
from newsfactor.model import interpret
from newsfactor.model.forecast import about
from newsfactor.news.companies.names import short_name
from newsfactor.operations import responses
from newsfactor.operations.forecasts.documents import listed_as
from newsfactor.operations.forecasts.track_record import Performance, track_record
from newsfactor.operations.models import registry
from newsfactor.operations.responses import Answer, Ticker, to_json
from newsfactor.readers.cells.tickers import requested_ticker

router = APIRouter(prefix="/v1", tags=["Models"], responses=problems())
Count = Annotated[int, Query(ge=1, le=1000, description="How many to list.")]


class ListedStock(responses.Company):
    ticker: Ticker
    short_name: Annotated[str, about("As a reader would say it, and as the brief does.", example="Apple")]


class Stocks(Answer):
    model: str
    stocks: list[ListedStock]


class SimilarStocks(Answer):
    model: str
    ticker: str
    similar: list[interpret.Neighbour]


class Factors(Answer):
    model: str
    factors: list[interpret.FactorWords]


class Models(Answer):
    models: list[registry.ListedModel]


class Activation(Answer):
    active: str
    previous: str


@router.get("/stocks", response_model=Stocks)
def list_stocks(request: Request, service: Shared) -> Response:
    """The stocks that the model in use forecasts, under today's tickers."""
    model = service.model()
    stocks: list[ListedStock] = [
        {"ticker": ticker, "name": name, "sector": sector, "short_name": short_name(name)}
        for ticker, name, sector in zip(model.tickers, model.names, model.sectors, strict=True)
    ]
    return reply(request, Stocks(model=model.id, stocks=stocks))


@router.get("/stocks/{ticker:path}/similar", response_model=SimilarStocks, responses=problems(404))
def list_similar_stocks(
    request: Request, service: Shared, ticker: Annotated[str, Path(examples=["BAC"])], limit: Count = 10
) -> Response:
    """The stocks whose loadings on the factors are closest to this one's."""
    model, history, asked = service.model(), service.ticker_history(), requested_ticker(ticker)
    in_model = listed_as([asked], model.tickers, history)[asked] or asked
    similar = interpret.similar_stocks(model, in_model, limit)
    return reply(request, SimilarStocks(model=model.id, ticker=in_model, similar=similar))


@router.get("/factors", response_model=Factors)
def list_factors(request: Request, service: Shared, limit: Count = 10) -> Response:
    """Each factor's most positive and most negative terms."""
    model = service.model()
    return reply(request, Factors(model=model.id, factors=interpret.factor_words(model, limit)))


@router.get("/models", response_model=Models)
def list_models(request: Request, service: Shared) -> Response:
    """The stored models and the shipped ones, newest first."""
    return reply(request, Models(models=registry.list_models(service.store)))


@router.post("/models/{id}/activate", response_model=Activation, responses=problems(403, 404, 415, 429))
async def activate_model(
    request: Request,
    service: Shared,
    dry_run: DryRun,
    id: Annotated[
        str, Path(description="An id, its unique start, or a shipped model's name.", examples=["bundled"])
    ],
) -> Response:
    """Makes every worker and replica use this model for new forecasts. Activate `previous` to roll back."""
    return await service.settled(reply(request, await service.jobs.write(_activate, id, dry_run)))


@router.get("/performance", response_model=Performance, responses=problems(404, 429))
async def get_performance(
    request: Request,
    service: Shared,
    span: Span,
    model: Annotated[str | None, Query(description="Only the days that this model forecast.")] = None,
) -> Response:
    """Scores each day's last on-time revision once its prices are stored. Late forecasts never count.

    Close-to-close includes the overnight gap, which an order at the open cannot earn. Open-to-close can be traded.
    """
    return await service.settled(reply(request, await service.jobs.read(_performance, *span, model)))


def _activate(context: JobContext, name: str, dry_run: bool) -> Activation:
    with context.store.reading() as db:
        model = registry.find_model(db, name)
        previous = db.models.active_id() or context.models.active(db).model.id
    if not dry_run:
        registry.register(context.store, model, activate=True)
    return {"active": model.id, "previous": previous}


def _performance(context: JobContext, first: date, last: date, model: str | None) -> bytes:
    version = context.store.version()
    with context.store.reading() as db:
        model_id = None if model is None else registry.find_model(db, model).id
        key = (first, last, model_id, version, db.price_stamp())
        if key not in context.track_records:
            context.track_records[key] = to_json(track_record(db, first, last, model_id))
    return context.track_records[key]
