"""Retrains a model for each fold, in parallel, and joins the folds' forecasts."""

from collections.abc import Sequence

from joblib import parallel_config

from newsfactor.backtest.folds import Fold
from newsfactor.backtest.point_in_time import forecast_as_known, joined, known_before
from newsfactor.dataset.loading import Dataset
from newsfactor.errors import InputError
from newsfactor.model.model import Model
from newsfactor.model.span_forecast import ForecastWithEvents
from newsfactor.progress import Progress
from newsfactor.training.parallel import run_each
from newsfactor.training.run import train


def walk_forward(
    dataset: Dataset, folds: Sequence[Fold], prior: Model | None, progress: Progress
) -> tuple[list[Model], ForecastWithEvents]:
    """Runs wherever joblib has been pointed."""
    models, spans = [], []
    progress(f"Training {len(folds)} models, one for each fold")
    results = run_each(_run, ((dataset, fold, prior) for fold in folds))
    for fold, (model, span) in zip(folds, results, strict=True):
        models.append(model)
        spans.append(span)
        progress(f"Fold {len(models)} of {len(folds)} done: {fold.test}")
    return models, joined(spans)


def _run(dataset: Dataset, fold: Fold, prior: Model | None) -> tuple[Model, ForecastWithEvents]:
    try:
        # The folds already fill the workers, so each searches on its own.
        with parallel_config(backend="sequential"):
            model = train(known_before(dataset, fold.test.first), fold.plan, prior=prior)
    except InputError as error:
        raise InputError(f"cannot train the model for {fold.test} on {fold.plan.train}: {error}") from None
    return model, forecast_as_known(model, dataset, fold.test.first, fold.test.last)
