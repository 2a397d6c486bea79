"""Trains a model on what is stored, and adds it to the registry."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa

from newsfactor.caveat import Caveat
from newsfactor.dataset.loading import Dataset, load_dataset
from newsfactor.dataset.stored_data import StoredData
from newsfactor.errors import UnavailableError
from newsfactor.market.price_caveats import price_caveats
from newsfactor.model.model import Model
from newsfactor.model.plan import Plan, Span, TrainingOptions
from newsfactor.news.article import article_frame
from newsfactor.operations.models.registry import register, register_and_save, require_folder
from newsfactor.progress import Progress
from newsfactor.store.store import Store
from newsfactor.training.run import fit, prepare
from newsfactor.training.sample import with_prices
from newsfactor.training.spans import choose_spans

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
        dataset, plan = prepare_training(db, request, cache_dir, progress)
    pa.default_memory_pool().release_unused()
    news = prepare(dataset, plan, request.prior)
    # The articles have been read, and are the largest thing in memory.
    dataset = replace(dataset, articles=article_frame([]))
    pa.default_memory_pool().release_unused()
    model = fit(with_prices(news, dataset), progress)
    for caveat in training_caveats(model, dataset):
        progress(f"warning: {caveat.message}")
    return model


def prepare_training(
    source: StoredData, request: TrainingRequest, cache_dir: Path | None, progress: Progress
) -> tuple[Dataset, Plan]:
    fitted, validated = choose_spans(
        source, request.train, request.validation, with_prior=request.prior is not None
    )
    progress(f"reading news and prices: training on {fitted}, validating on {validated}")
    dataset = load_dataset(source, fitted.first, validated.last, cache_dir)
    return dataset, Plan(train=fitted, validation=validated, **dict(request.options))


def training_caveats(model: Model, dataset: Dataset) -> Iterator[Caveat]:
    metadata, validated = model.metadata, model.metadata.validation
    yield from price_caveats(dataset.prices, model.tickers, metadata.train.first)
    if any(
        prior.seen.last >= validated.first and prior.seen.first <= validated.last for prior in metadata.priors
    ):
        yield Caveat(
            "prior_saw_validation", "the prior has seen the validation days, so their scores flatter it"
        )
    if left_out := [stock.ticker for stock in dataset.stocks if stock.ticker not in model.tickers]:
        yield Caveat(
            "stocks_left_out",
            f"left out {len(left_out)} stocks with too few training returns: {' '.join(left_out[:_NAMED])}",
        )
    if not metadata.convergence.converged:
        yield Caveat("not_converged", "the solver reached its iteration cap before it converged")
