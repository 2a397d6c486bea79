"""Runs a preset and wraps its weights into a model."""

from dataclasses import asdict

import pandas as pd
from pydantic import JsonValue
from threadpoolctl import threadpool_limits

from newsfactor.dataset.loading import Dataset
from newsfactor.errors import InputError
from newsfactor.market.exposures import Returns
from newsfactor.model.formula import Array
from newsfactor.model.metadata import Metadata
from newsfactor.model.model import Model, assemble
from newsfactor.model.plan import Plan
from newsfactor.option_names import option
from newsfactor.progress import Progress, silent
from newsfactor.scoring.scores import accuracy, always_up_accuracy, rank_ic
from newsfactor.training import default, paper
from newsfactor.training.sample import Sample, draw_sample


def sample_for(dataset: Dataset, plan: Plan) -> Sample:
    if plan.preset == "paper":
        return draw_sample(dataset, plan, plan.words or paper.WORDS, 0)
    words = plan.words or default.WORDS
    return draw_sample(dataset, plan, words, round(words * default.PAIRS_PER_WORD))


def train(dataset: Dataset, plan: Plan, progress: Progress = silent) -> Model:
    if not plan.bounded and (plan.preset, plan.solver) != ("paper", "admm"):
        raise InputError(
            f"{option('unbounded')} is the paper's own form: it needs {option('preset', 'paper')} and "
            f"{option('solver', 'admm')}"
        )
    # Sums come out differently on different numbers of threads, and so would the model's id.
    with threadpool_limits(1):
        sample = sample_for(dataset, plan)
        progress(
            f"{len(sample.stocks)} stocks, {len(sample.vocabulary.terms)} terms, "
            f"{sample.train.sum()} training and {sample.validation.sum()} validation days"
        )
        outcome = (paper.fit_paper if plan.preset == "paper" else default.fit_default)(sample, progress)
        scores = _scores(sample, outcome.validation_forecasts)
    metadata = Metadata(
        preset=plan.preset,
        synthetic=any(stock.sector.startswith("Synthetic") for stock in sample.stocks),
        train=plan.train,
        validation=plan.validation,
        seen_until=sample.mornings.days[sample.last_day],
        plan=plan,
        window=plan.window,
        features=outcome.features,
        words=sample.vocabulary.words,
        pairs=sample.vocabulary.pairs,
        penalties=outcome.penalties,
        convergence=outcome.convergence,
        search=outcome.search,
        validation_scores=scores,
    )
    saved = outcome.baseline, sample.last_exposures()
    return assemble(metadata, sample.stocks, sample.vocabulary, sample.lexicon, outcome.weights, saved)


def _scores(sample: Sample, forecasts: Array) -> dict[str, JsonValue]:
    scores: dict[str, JsonValue] = {}
    for name, score in (("accuracy", accuracy), ("always_up", always_up_accuracy), ("rank_ic", rank_ic)):
        estimates = (
            score(pd.DataFrame(forecast), pd.DataFrame(returns[sample.validation]))
            for forecast, returns in zip(forecasts, sample.returns, strict=True)
        )
        scores[name] = {
            horizon: asdict(estimate) if estimate else None
            for horizon, estimate in zip(Returns._fields, estimates, strict=True)
        }
    return scores
