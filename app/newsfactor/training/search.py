"""Chooses the default preset's hyperparameters by walk-forward cross-validation."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.exposures import Returns
from newsfactor.messages import Progress
from newsfactor.model.inputs import Array, Inputs, Loadings, Moves, PeerGroups, Stories, peer_loadings
from newsfactor.model.parts.factors import MarketFactor, principal_loadings
from newsfactor.model.parts.part import TrainingSet
from newsfactor.news.companies.names import companies_of
from newsfactor.news.terms.counting import Signs
from newsfactor.news.terms.intensities import Features
from newsfactor.training.adapting import ADAPTING_DAYS, aligned_loadings
from newsfactor.training.gains import LARGEST_SURPRISE, best_candidate
from newsfactor.training.parallel import run_each
from newsfactor.training.sample import MIN_TRAINING_DAYS, Days, Sample

_BLOCKS = 4

CHOICES: dict[str, tuple[Any, ...]] = {
    "signs": ("sentence", "none"),
    "half_lives": ((0.25, 2.0), (3.0,), (12.0,), ()),
    "intraday_share": (0.0, 1.0),
    "memory": (750.0, 250.0, 80.0),
}
# A prior's weights mean something only if y is built as it was for them.
_FIXED_BY_A_PRIOR = ("signs", "half_lives")

# How many standard errors a setting must lead by. Those that differ by less are alike, and the usual one stays.
_CLEAR_LEAD = 1.5


class TuningFold(NamedTuple):
    fit: Days
    test: Days
    loadings: Loadings


def tuning_folds(sample: Sample) -> list[TuningFold]:
    """The later blocks of the training days, and last the validation days."""
    days = np.arange(len(sample.train))
    count = int(np.clip(sample.train.sum() // MIN_TRAINING_DAYS, 1, _BLOCKS))
    blocks = np.array_split(days[sample.train], count)
    spans = [(sample.train & (days < block[0]), np.isin(days, block)) for block in blocks[1:]]
    spans.append((sample.train, sample.validation))
    return [TuningFold(fit, test, loadings_on(sample, fit)) for fit, test in spans]


def tested_days(folds: list[TuningFold]) -> Days:
    return np.asarray(np.any([fold.test for fold in folds], axis=0))


def decay_weights(days: Days, half_life: float | None) -> Array:
    """A weight for each day: 1 for the last of `days`, less for earlier ones, and 0 for all others."""
    if half_life is None or not days.any():
        return days.astype(float)
    age = np.maximum(np.flatnonzero(days)[-1] - np.arange(len(days)), 0)
    return np.asarray(days * np.exp2(-age / half_life))


def loadings_on(sample: Sample, days: Days) -> Loadings:
    exposures = sample.exposures
    moves = Moves.of(sample.returns.close_to_close, exposures)
    end = int(np.flatnonzero(days)[-1]) + 1
    recent = Moves(*(values[max(end - ADAPTING_DAYS, 0) : end] for values in moves))
    peers = PeerGroups(
        peer_loadings(recent.ordinary), companies_of(sample.wording.vocabulary.aliases, len(sample.stocks))
    )
    if sample.prior:
        return Loadings(*aligned_loadings(sample.prior.model, sample.stocks, recent), peers)
    market = np.nan_to_num(exposures.market[days] / exposures.volatility[days])
    typical = market.sum(axis=0) / np.maximum((market > 0).sum(axis=0), 1)
    return Loadings.of(principal_loadings(moves.ordinary[days], typical, sample.plan.factors), peers)


@dataclass(frozen=True)
class Hyperparameters:
    """`intraday_share` is the weight of the open-to-close return in the target, beside the overnight gap.

    Morning news mostly moves the gap, and the rest of the day is noise that hides which terms matter. `half_lives`
    are an article's, in hours. `memory` is that of a training day, in trading days.
    """

    signs: Signs = "clause"
    half_lives: tuple[float, ...] = (1.0, 6.0)
    intraday_share: float = 0.25
    memory: float | None = None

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


def beats(scores: Array, others: Array, fold_of_day: NDArray[np.int64]) -> bool:
    """From each day's score: clearly better in sum, and in most folds, so that one lucky stretch decides nothing."""
    lead = scores - others
    is_clear = lead.sum() > _CLEAR_LEAD * np.sqrt((lead**2).sum())
    return bool(is_clear and (np.bincount(fold_of_day[: len(lead)], lead) > 0).mean() > 0.5)


class Search:
    """`tried` holds, for each trial and fold, the share of the variance of returns that the market's part explains."""

    def __init__(self, sample: Sample, folds: list[TuningFold], progress: Progress) -> None:
        self._sample, self._folds, self._progress = sample, folds, progress
        self._trials: dict[Hyperparameters, tuple[Array, Array]] = {}
        self._start, self._choices = Hyperparameters(), CHOICES
        if sample.prior:
            features = sample.prior.model.features
            self._start = Hyperparameters(features.signs, features.half_lives)
            self._choices = {
                name: values for name, values in CHOICES.items() if name not in _FIXED_BY_A_PRIOR
            }

    @property
    def tried(self) -> dict[Hyperparameters, Array]:
        return {
            hyperparameters: np.bincount(_fold_of_day(self._folds), scores).astype(float)
            for hyperparameters, (scores, _) in self._trials.items()
        }

    def best(self, *, with_validation: bool) -> Hyperparameters:
        """One setting changes at a time, from the best so far."""
        best = self._start
        if not with_validation and len(self._folds) == 1:
            return best

        def scores(hyperparameters: Hyperparameters) -> Array:
            every_fold, training_folds = self._trials[hyperparameters]
            return every_fold if with_validation else training_folds

        for setting, values in self._choices.items():
            if with_validation:
                self._progress(
                    f"choosing {setting.replace('_', ' ')} over {len(self._folds)} walk-forward folds"
                )
            trials = [replace(best, **{setting: value}) for value in values]
            self._try(
                [
                    hyperparameters
                    for hyperparameters in (best, *trials)
                    if hyperparameters not in self._trials
                ]
            )
            better = [
                hyperparameters
                for hyperparameters in trials
                if beats(scores(hyperparameters), scores(best), _fold_of_day(self._folds))
            ]
            best = max(better, key=lambda hyperparameters: scores(hyperparameters).sum(), default=best)
        return best

    def _try(self, trials: list[Hyperparameters]) -> None:
        if trials:
            self._trials.update(zip(trials, run_each(_trial, map(self._arguments, trials)), strict=True))

    def _arguments(self, hyperparameters: Hyperparameters) -> tuple[Any, ...]:
        sample, returns = self._sample, self._sample.returns
        y = sample.intensities(hyperparameters.features(sample))
        inputs = Inputs(y, sample.exposures, self._folds[-1].loadings, Stories.none())
        prior = sample.prior.parts.close_to_close[MarketFactor.name] if sample.prior else None
        explained = 0 if prior is None else MarketFactor().forecast(prior, inputs)
        target = hyperparameters.target(returns) - explained
        data = TrainingSet(inputs, sample.wording, target, sample.train.astype(float), sample.plan.solver)
        return data, self._folds, hyperparameters.memory, returns.close_to_close - explained


def _fold_of_day(folds: list[TuningFold]) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(folds)), [fold.test.sum() for fold in folds])


def _trial(
    data: TrainingSet, folds: list[TuningFold], memory: float | None, returns: Array
) -> tuple[Array, Array]:
    """The daily scores of all folds, and those of the training folds as if there were no validation days."""
    part, volatility = MarketFactor(), data.inputs.exposures.volatility
    by_fold = []
    for fit, test, _ in folds:
        candidates = part.fit(replace(data, day_weights=decay_weights(fit, memory)))
        later = replace(data.inputs, y=data.inputs.y[test], exposures=data.inputs.exposures.on(test))
        by_fold.append(
            np.stack([part.forecast(each.weights, later) for each in candidates]) / volatility[test]
        )
    forecasts = list(np.concatenate(by_fold, axis=1))
    actual = (returns / volatility)[tested_days(folds)]
    fold_of_day = _fold_of_day(folds)
    variance = np.bincount(
        fold_of_day, np.nansum(actual.clip(-LARGEST_SURPRISE, LARGEST_SURPRISE) ** 2, axis=1)
    )

    def scores(counted: int) -> Array:
        explained = best_candidate(forecasts, actual, (fold_of_day < counted).astype(float))[1]
        return np.asarray((explained / np.maximum(variance, 1e-300)[fold_of_day])[fold_of_day < counted])

    return scores(len(folds)), scores(len(folds) - 1)
