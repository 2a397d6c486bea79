"""Chooses how the default preset reads news, by how well each way forecasts the folds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from newsfactor.market.exposures import Returns
from newsfactor.model.formula import Array
from newsfactor.news.counting import Signs
from newsfactor.news.intensities import Features
from newsfactor.progress import Progress
from newsfactor.training.factors import THRESHOLDS, Moves
from newsfactor.training.gains import LARGEST_RETURN
from newsfactor.training.parallel import run_each
from newsfactor.training.sample import Sample
from newsfactor.training.tuning_folds import TuningFolds


@dataclass(frozen=True)
class Recipe:
    """`intraday_share` is the weight of the open-to-close return in the target, beside the overnight gap.

    Morning news mostly moves the gap, and the rest of the day is noise that hides which terms matter.
    """

    signs: Signs = "clause"
    half_lives: tuple[float, ...] = (1.0, 6.0)
    intraday_share: float = 0.25

    def features(self, sample: Sample) -> Features:
        return sample.with_untimed_weight(
            Features(
                signs=self.signs,
                half_lives=self.half_lives,
                baseline_days=120,
                cap=3.0,
                threshold=None,
                volume_band=3.0,
            )
        )

    def target(self, returns: Returns) -> Array:
        """Without an open, the whole day's return has to do."""
        return returns.close_to_close - (1 - self.intraday_share) * np.nan_to_num(returns.open_to_close)


CHOICES: dict[str, tuple[Any, ...]] = {
    "signs": ("sentence", "none"),
    "half_lives": ((0.25, 2.0), (3.0,), (12.0,), ()),
    "intraday_share": (0.0, 1.0),
}


@dataclass(frozen=True)
class Trial:
    """`depths` are the best thresholds for market and sectors, and `parts` their forecasts on the tested days.

    `scores` holds, for each fold, the share of the variance of returns that those forecasts explain.
    """

    recipe: Recipe
    depths: tuple[int, int]
    parts: Array
    scores: Array

    def beats(self, other: "Trial") -> bool:
        """Better in sum and in most folds, so that one lucky stretch decides nothing."""
        lead = self.scores - other.scores
        return bool(lead.sum() > 0 and (lead > 0).mean() > 0.5)


def run_trial(recipe: Recipe, folds: TuningFolds, y: Array, target: Array, returns: Array) -> Trial:
    """Learns `target`, and is scored on `returns`."""
    forecasts = folds.factor_forecasts(y, Moves.of(target, folds.exposures))
    actual = (returns / folds.exposures.volatility)[folds.tested].clip(-LARGEST_RETURN, LARGEST_RETURN)
    present, actual = np.isfinite(actual), np.nan_to_num(actual)
    starts = np.cumsum([0, *(fold.test.sum() for fold in folds.folds[:-1])])

    def by_fold(cells: Array) -> Array:
        return np.add.reduceat(cells.sum(axis=-1), starts, axis=-1)

    explained = np.zeros((2, len(THRESHOLDS), len(starts)))
    for depth in range(len(THRESHOLDS)):
        parts = np.where(present, folds.parts(forecasts, depth), 0)
        agreement, size = by_fold(parts * actual), by_fold(parts**2)
        gain = (np.maximum(agreement.sum(axis=1), 0) / np.maximum(size.sum(axis=1), 1e-300))[:, None]
        explained[:, depth] = (2 * gain * agreement - gain**2 * size) / np.maximum(by_fold(actual**2), 1e-300)
    # Where nothing helps, the middle of the path at least shows what the training days suggested.
    market, sectors = (
        int(total.argmax()) if total.max() > 0 else len(total) // 2 for total in explained.sum(axis=2)
    )
    parts = np.stack([folds.parts(forecasts, market)[0], folds.parts(forecasts, sectors)[1]])
    return Trial(recipe, (market, sectors), parts, explained[0, market] + explained[1, sectors])


def search(sample: Sample, folds: TuningFolds, progress: Progress) -> tuple[Trial, list[Trial]]:
    """The winner and all that was tried. One setting changes at a time, from the best recipe so far."""

    def job(recipe: Recipe) -> Any:
        y, _ = sample.intensities(recipe.features(sample))
        return recipe, folds, y, recipe.target(sample.returns), sample.returns.close_to_close

    tried: list[Trial] = []
    best = None
    for setting, values in CHOICES.items():
        progress(f"choosing {setting.replace('_', ' ')} over {len(folds.folds)} walk-forward folds")
        recipes = [replace(best.recipe if best else Recipe(), **{setting: value}) for value in values]
        trials = list(run_each(run_trial, map(job, recipes if best else [Recipe(), *recipes])))
        tried += trials
        holder: Trial = best or trials[0]
        best = max(
            (trial for trial in trials if trial.beats(holder)), key=lambda t: t.scores.sum(), default=holder
        )
    assert best is not None
    return best, tried
