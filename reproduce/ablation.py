"""What each part of the default preset adds, in walk-forward folds of the training and validation days.

    python -m reproduce.ablation FOLDER

Each fold is forecast from a fit on earlier days, with its parts weighted by the folds before it. The first fold
has none before it, so it is not scored. The open-to-close forecast is scored whether or not it would be served.
"""

import sys
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from newsfactor.messages import silent
from newsfactor.model.inputs import Array
from newsfactor.model.parts import DEFAULT_PARTS
from newsfactor.scoring.scores import accuracy, rank_ic
from newsfactor.training.default import FoldForecasts
from newsfactor.training.sample import Sample, draw_sample
from newsfactor.training.search import Hyperparameters, Search, tested_days, tuning_folds
from reproduce.datasets import study


class Variant:
    def __init__(self, sample: Sample, recipe: Hyperparameters) -> None:
        self.folds = tuning_folds(sample)
        self.fitted = FoldForecasts(sample, self.folds, recipe)
        self.returns = np.stack(sample.returns)[:, tested_days(self.folds[1:])]

    def forecasts(self, *without: str) -> tuple[Array, Array]:
        """Forecasts and returns, each horizons × scored days × stocks."""
        fitted = copy(self.fitted)
        fitted.forecasts = {
            column: [0 * rival for rival in rivals] if column.part in without else rivals
            for column, rivals in fitted.forecasts.items()
        }
        by_fold = [np.stack(fitted.sums(fitted.blend(fit)).total)[:, test] for fit, test, _ in self.folds[1:]]
        return np.concatenate(by_fold, axis=1), self.returns


def variants(sample: Sample) -> Iterator[tuple[str, tuple[Array, Array]]]:
    recipe = Search(sample, tuning_folds(sample), silent).best(with_validation=True)
    full = Variant(sample, recipe)
    yield "the default", full.forecasts()
    for part in DEFAULT_PARTS:
        yield f"without `{part.name}`", full.forecasts(part.name)
    yield "no news at all", full.forecasts(*(part.name for part in DEFAULT_PARTS if part.reads_news))
    for name, change in {
        "unsigned counts": {"signs": "none"},
        "no recency weight on terms": {"half_lives": ()},
        "fitted on the whole day's return": {"intraday_share": 1.0},
    }.items():
        yield name, Variant(sample, replace(recipe, **change)).forecasts()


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
    print("| variant | accuracy C | accuracy O | rank IC C | rank IC O |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        for name, (forecasts, returns) in variants(draw_sample(*study(folder))):
            print(row(name, forecasts, returns), flush=True)
    print(row("always up", np.ones_like(forecasts), returns))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
