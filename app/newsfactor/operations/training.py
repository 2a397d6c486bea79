"""Trains a model on what is stored, and adds it to the registry."""

from dataclasses import dataclass, field
from pathlib import Path

from newsfactor import training
from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError
from newsfactor.model.file import save_model
from newsfactor.model.model import Model
from newsfactor.model.plan import Plan, Span, TrainingOptions
from newsfactor.operations.registry import register
from newsfactor.progress import Progress
from newsfactor.store.store import Store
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


def train_and_register(
    store: Store, request: TrainingRequest, cache_dir: Path | None, progress: Progress
) -> Model:
    if request.out and not request.out.parent.is_dir():
        raise InputError(f"cannot write {request.out}: the folder {request.out.parent} does not exist")
    model = train_on_stored(store, request, cache_dir, progress)
    if request.out:
        save_model(model, request.out)
    register(store, model, request.activate)
    return model


def train_on_stored(
    store: Store, request: TrainingRequest, cache_dir: Path | None, progress: Progress
) -> Model:
    """Stores nothing."""
    with store.reading() as db:
        fitted, validated = choose_spans(db, request.train, request.validation)
        progress(f"reading news and prices: training on {fitted}, validating on {validated}")
        dataset = load_dataset(db, fitted.first, validated.last, cache_dir)
    plan = Plan(train=fitted, validation=validated, **dict(request.options))
    model = training.train(dataset, plan, progress)
    if left_out := [stock.ticker for stock in dataset.stocks if stock.ticker not in model.tickers]:
        progress(
            f"left out {len(left_out)} stocks with too few training returns: {' '.join(left_out[:_NAMED])}"
        )
    if not model.metadata.convergence.converged:
        progress("warning: the solver reached its iteration cap before it converged")
    return model
