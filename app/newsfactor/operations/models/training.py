"""Trains a model on what is stored, and adds it to the registry."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from newsfactor.dataset.loading import Dataset, StoredData, load_without_news, months_of_news
from newsfactor.errors import UnavailableError
from newsfactor.market.panel import price_caveats
from newsfactor.messages import Caveat, Progress
from newsfactor.model.metadata import Plan, Span, TrainingOptions
from newsfactor.model.model import Model
from newsfactor.operations.models.registry import register, register_and_save, require_folder
from newsfactor.store.store import Store
from newsfactor.training.memory import Packed, free_large_arrays_at_once, return_freed_memory
from newsfactor.training.run import fit, prepare
from newsfactor.training.sample import MANY_STOCK_DAYS, choose_spans, with_prices

_NAMED = 20


@dataclass(frozen=True)
class TrainingRequest:
    """A span that is left open is chosen from what is stored."""

    train: Span | None = None
    validation: Span | None = None
    options: TrainingOptions = field(default_factory=TrainingOptions)
    out: Path | None = None
    activate: bool = False
    prior: Model | None = None


def train_and_register(
    store: Store, request: TrainingRequest, cache_dir: Path | None, progress: Progress
) -> Model:
    require_folder(request.out)
    model = train_on_stored(store, request, cache_dir, progress)
    if request.prior:
        # A walk-forward backtest of the model will want it again.
        with suppress(UnavailableError):
            register(store, request.prior, activate=False)
    register_and_save(store, model, request.out, request.activate)
    return model


def train_on_stored(
    store: Store, request: TrainingRequest, cache_dir: Path | None, progress: Progress
) -> Model:
    """Stores nothing."""
    with store.reading() as db:
        plan = plan_training(db, request, progress)
        span = plan.train.first, plan.validation.last
        dataset = load_without_news(db, *span)
        if dataset.prices.closes.size >= MANY_STOCK_DAYS:
            free_large_arrays_at_once()
        # Unpacked, the articles would be the largest thing in memory.
        months = Packed(months_of_news(db, *span, cache_dir))
    sample = with_prices(prepare(months, dataset, plan, request.prior), dataset)
    about_data = list(data_caveats(dataset, [stock.ticker for stock in sample.stocks], plan))
    del months, dataset
    return_freed_memory()
    model = fit(sample, progress)
    for caveat in (*about_data, *fit_caveats(model, plan)):
        progress(f"warning: {caveat.message}")
    return model


def plan_training(source: StoredData, request: TrainingRequest, progress: Progress) -> Plan:
    fitted, validated = choose_spans(
        source, request.train, request.validation, with_prior=request.prior is not None
    )
    progress(f"reading news and prices: training on {fitted}, validating on {validated}")
    return Plan(train=fitted, validation=validated, **dict(request.options))


def data_caveats(dataset: Dataset, tickers: Sequence[str], plan: Plan) -> Iterator[Caveat]:
    """`tickers` are those of the stocks that are trained on."""
    yield from price_caveats(dataset.prices, tickers, plan.train.first)
    if left_out := [stock.ticker for stock in dataset.stocks if stock.ticker not in tickers]:
        yield Caveat(
            "stocks_left_out",
            f"left out {len(left_out)} stocks with too few training returns: {' '.join(left_out[:_NAMED])}",
        )


def fit_caveats(model: Model, asked: Plan) -> Iterator[Caveat]:
    metadata, validated = model.metadata, model.metadata.validation
    if any(
        prior.seen.last >= validated.first and prior.seen.first <= validated.last for prior in metadata.priors
    ):
        yield Caveat(
            "prior_saw_validation", "the prior has seen the validation days, so their scores flatter it"
        )
    if (factors := metadata.plan.factors) != asked.factors:
        yield Caveat("factors_of_prior", f"the model has its prior's {factors} factors, not {asked.factors}")
    if not metadata.convergence.converged:
        yield Caveat("not_converged", "the solver reached its iteration cap before it converged")
