"""Runs a preset and wraps its weights into a model."""

from collections.abc import Iterable

import pandas as pd
from threadpoolctl import threadpool_limits

from newsfactor.dataset.loading import Dataset
from newsfactor.errors import InputError
from newsfactor.messages import Progress, option, silent
from newsfactor.model.metadata import Metadata, Plan, is_synthetic
from newsfactor.model.model import Model, Weights, assemble
from newsfactor.training.adapting import require_default_preset
from newsfactor.training.default import fit_default
from newsfactor.training.limit_rules import choose_limit_rules
from newsfactor.training.memory import return_freed_memory
from newsfactor.training.outcome import validation_scores
from newsfactor.training.paper import fit_paper
from newsfactor.training.sample import Sample, SampleNews, read_news, with_prices
from newsfactor.training.spread import fit_spread, for_spread

_PRESETS = {"default": fit_default, "paper": fit_paper}


def train(dataset: Dataset, plan: Plan, progress: Progress = silent, prior: Model | None = None) -> Model:
    """With a `prior`, weights are drawn toward that model's instead of toward zero."""
    return fit(with_prices(prepare([dataset.articles], dataset, plan, prior), dataset), progress)


def prepare(news: Iterable[pd.DataFrame], dataset: Dataset, plan: Plan, prior: Model | None) -> SampleNews:
    """The first step of `train`. The others have no more need of the articles, which can then be let go."""
    _check(plan, prior)
    if prior:
        plan = plan.model_copy(update={"factors": len(prior.W)})
    # Sums come out differently on different numbers of threads, and so would the model's id.
    with threadpool_limits(1):
        return read_news(news, dataset, plan, prior)


def fit(sample: Sample, progress: Progress = silent) -> Model:
    plan, prior = sample.plan, sample.prior.model if sample.prior else None
    with threadpool_limits(1):
        vocabulary = sample.wording.vocabulary
        progress(
            f"{len(sample.stocks)} stocks, {len(vocabulary.terms)} terms, "
            f"{sample.train.sum()} training and {sample.validation.sum()} validation days"
        )
        outcome = for_spread(sample, _PRESETS[plan.preset](sample, progress))
        return_freed_memory()
        progress("fitting the size of moves, and choosing limits")
        spread = fit_spread(sample, outcome)
        last_day = sample.mornings.days[sample.last_day]
        metadata = Metadata(
            preset=plan.preset,
            synthetic=is_synthetic(sample.stocks) or bool(prior and prior.metadata.synthetic),
            train=plan.train,
            validation=plan.validation,
            seen_until=max(last_day, prior.metadata.seen_until) if prior else last_day,
            plan=plan,
            window=plan.window,
            features=outcome.features,
            words=vocabulary.words,
            pairs=vocabulary.pairs,
            penalties=outcome.penalties,
            convergence=outcome.convergence,
            search=outcome.search,
            validation_scores=validation_scores(sample, outcome.out_of_sample),
            parts=tuple(outcome.parts),
            stocks_as_of=last_day,
            priors=sample.prior.ancestors if sample.prior else (),
            fresh_reports=sample.fresh_reports(),
            open_to_close_skill=outcome.open_to_close_skill,
            limits=choose_limit_rules(sample, outcome.features, spread.stages),
        )
    weights = Weights(
        outcome.inputs.loadings,
        outcome.parts,
        spread.size,
        spread.probability,
        outcome.trust,
        spread.adjustments,
    )
    return assemble(metadata, sample.stocks, sample.wording, weights, sample.saved(outcome.features))


def _check(plan: Plan, prior: Model | None) -> None:
    if not plan.bounded and (plan.preset, plan.solver) != ("paper", "admm"):
        raise InputError(
            f"{option('unbounded')} is the paper's own form: it needs {option('preset', 'paper')} and "
            f"{option('solver', 'admm')}"
        )
    if prior:
        require_default_preset(prior, "a prior")
        if plan.preset == "paper":
            raise InputError(
                f"{option('prior')} cannot go with {option('preset', 'paper')}, which starts from nothing"
            )
