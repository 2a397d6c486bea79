"""What each part of the default preset adds, in walk-forward folds of the training and validation days.

    python -m benchmarks.ablation FOLDER

Each fold is forecast from a fit on earlier days, with its parts weighted by the folds before it. The first fold
has none before it, so it is not scored.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.data import study
from newsfactor.dataset.loading import Dataset
from newsfactor.market.exposures import TRENDS, Exposures
from newsfactor.model.formula import Array
from newsfactor.model.plan import Plan
from newsfactor.scoring.scores import accuracy, rank_ic
from newsfactor.training.default import PARTS, WORDS, part_gains, stack_parts
from newsfactor.training.run import sample_for
from newsfactor.training.sample import Sample, draw_sample
from newsfactor.training.search import Recipe, run_trial, search
from newsfactor.training.tuning_folds import TuningFolds


class Variant:
    def __init__(self, sample: Sample, recipe: Recipe, **features: object) -> None:
        self.sample, self.folds = sample, TuningFolds.of(sample)
        y, _ = sample.intensities(recipe.features(sample).model_copy(update=features))
        trial = run_trial(recipe, self.folds, y, recipe.target(sample.returns), sample.returns.close_to_close)
        self.parts = stack_parts(sample, self.folds, trial, y).parts

    def forecasts(self, without: Sequence[str] = ()) -> tuple[Array, Array]:
        """Forecasts and returns, each horizons × scored days × stocks."""
        tested = self.folds.tested
        parts = self.parts * [part.removeprefix("intraday ") not in without for part in PARTS]
        volatility, returns = (
            self.sample.exposures.volatility[tested],
            np.stack(self.sample.returns)[:, tested],
        )
        ends = np.cumsum([fold.test.sum() for fold in self.folds.folds])
        forecasts = [
            parts[start:end] @ part_gains(parts[:start], (returns / volatility)[:, :start]).T
            for start, end in pairwise(ends)
        ]
        return np.moveaxis(np.concatenate(forecasts), -1, 0) * volatility[ends[0] :], returns[:, ends[0] :]


def variants(dataset: Dataset, plan: Plan) -> Iterator[tuple[str, tuple[Array, Array]]]:
    sample = sample_for(dataset, plan)
    recipe = search(sample, TuningFolds.of(sample), lambda _: None)[0].recipe
    full = Variant(sample, recipe)
    yield "the default", full.forecasts()
    for name, parts in {
        "no market factor": ["market"],
        "no sector factors": ["sectors"],
        "no own news": ["own news"],
        "no price trends": TRENDS,
        "no drift": ["drift"],
        "no news at all": ["market", "sectors", "own news"],
    }.items():
        yield name, full.forecasts(parts)
    for name, change in {
        "unsigned counts": {"signs": "none"},
        "direction by sentence": {"signs": "sentence"},
        "no recency weight": {"half_lives": ()},
        "one half-life, 3 hours": {"half_lives": (3.0,)},
        "fitted on the whole day's return": {"intraday_share": 1.0},
    }.items():
        yield name, Variant(sample, replace(recipe, **change)).forecasts()
    yield "60-day baseline", Variant(sample, recipe, baseline_days=60).forecasts()
    yield "every morning scaled by its volume", Variant(sample, recipe, volume_band=1.0).forecasts()

    literal = replace(sample.lexicon, reverses=np.zeros_like(sample.lexicon.reverses))
    first_fit = full.folds.folds[0].fit
    fixed = (
        np.broadcast_to(np.nanmean(values[first_fit], axis=0), values.shape)
        for values in sample.exposures[:2]
    )
    for name, changed in {
        "no negation": replace(sample, lexicon=literal),
        "no word pairs": draw_sample(dataset, plan, WORDS, 0),
        "fixed volatility and beta": replace(sample, exposures=Exposures(*fixed, sample.exposures.trends)),
        "d = 5": replace(sample, plan=plan.model_copy(update={"factors": 5})),
        "d = 20": replace(sample, plan=plan.model_copy(update={"factors": 20})),
    }.items():
        yield name, Variant(changed, recipe).forecasts()


def row(name: str, forecasts: Array, returns: Array) -> str:
    pairs = [
        (pd.DataFrame(ours), pd.DataFrame(actual)) for ours, actual in zip(forecasts, returns, strict=True)
    ]
    cells = [
        f"{100 * hit.value:.1f} ±{50 * (hit.high - hit.low):.1f}"
        for hit in (accuracy(*pair) for pair in pairs)
    ]
    cells += [f"{ic.value:.3f} ±{(ic.high - ic.low) / 2:.3f}" for ic in (rank_ic(*pair) for pair in pairs)]
    return f"| {name} | {' | '.join(cells)} |"


def main(folder: Path) -> None:
    print(
        "| variant | accuracy %, close-to-close | open-to-close | rank IC, close-to-close | open-to-close |"
    )
    print("|---|---|---|---|---|")
    with threadpool_limits(1):
        for name, (forecasts, returns) in variants(*study(folder)):
            print(row(name, forecasts, returns), flush=True)
    print(row("always up", np.ones_like(forecasts), returns))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
