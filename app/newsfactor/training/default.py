"""The default preset: a sum of parts, each weighted by what it earned on the days after its fit."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import JsonValue

from newsfactor.market.horizons import CLOSE_TO_CLOSE, HORIZONS, OPEN_TO_CLOSE, ByHorizon, on_each
from newsfactor.messages import Progress
from newsfactor.model.forecasting import Sums
from newsfactor.model.inputs import Array, Inputs, Moves, Stories
from newsfactor.model.metadata import Convergence
from newsfactor.model.parts import DEFAULT_PARTS, PARTS
from newsfactor.model.parts.company_news import OWN_NEWS_RIDGE
from newsfactor.model.parts.factors import THRESHOLDS
from newsfactor.model.parts.part import Candidate, Part, TrainingSet
from newsfactor.model.trust import fit_trust, prior_trust
from newsfactor.news.terms.intensities import Features
from newsfactor.training.gains import LEAST_GAIN, best_candidate, damp_market, gains
from newsfactor.training.outcome import PresetFit, shows_open_to_close_skill
from newsfactor.training.sample import Days, Sample
from newsfactor.training.search import (
    Hyperparameters,
    Search,
    TuningFold,
    decay_weights,
    loadings_on,
    tested_days,
    tuning_folds,
)

# With no day to judge it by, what a part has learned is half believed.
_UNTESTED_GAIN = 0.5
Table = NDArray[np.float32]


def fit_default(sample: Sample, progress: Progress) -> PresetFit:
    folds = tuning_folds(sample)
    search = Search(sample, folds, progress)
    hyperparameters, without_validation = (
        search.best(with_validation=True),
        search.best(with_validation=False),
    )
    sample.readings.keep_only({hyperparameters.signs, without_validation.signs})

    progress("fitting the parts, and weighing them")
    forecasts = FoldForecasts(sample, folds, without_validation)
    out_of_sample = on_each(
        lambda total: total[sample.validation], forecasts.sums(forecasts.blend(sample.train)).total
    )
    skill = shows_open_to_close_skill(sample, out_of_sample.open_to_close)

    if hyperparameters != without_validation:
        del forecasts
        forecasts = FoldForecasts(sample, folds, hyperparameters)
    blend = forecasts.blend(forecasts.tested)
    if not skill:
        blend = blend.without_open_to_close()
    tested, day_weights = forecasts.sums(blend), decay_weights(forecasts.tested, hyperparameters.memory)
    fitted, trust = forecasts.fitted, forecasts.trust
    del forecasts
    features = hyperparameters.features(sample)
    if sample.plan.refit:
        trust = trust_on(sample, features, sample.final)
        inputs = sample.inputs(features, loadings_on(sample, sample.final), trust)
        fitted = fit_parts(sample, inputs, hyperparameters, sample.final)
    else:
        inputs = sample.inputs(features, folds[-1].loadings, trust)
    return PresetFit(
        features=features,
        inputs=inputs,
        trust=trust,
        parts=blend.weights(fitted),
        tested=tested,
        day_weights=day_weights,
        out_of_sample=out_of_sample,
        open_to_close_skill=skill,
        penalties=_penalties(blend),
        convergence=Convergence.of([candidates[0] for candidates in fitted.values()]),
        search={
            "score": "share of the variance of returns explained by the market's part, in each fold",
            "chosen": _describe(hyperparameters, search),
            "tried": [_describe(each, search) for each in search.tried],
            "gains": {
                horizon: {str(column): gain for column, gain in gains.items()}
                for horizon, gains in zip(HORIZONS, blend.gains, strict=True)
            },
        },
    )


class Column(NamedTuple):
    """One of a part's candidates, fitted to the returns of `horizon`."""

    horizon: str
    part: str
    name: str

    def __str__(self) -> str:
        return f"{self.part}: {self.name}" + (
            ", fitted to open to close" if self.horizon == OPEN_TO_CLOSE else ""
        )


Fitted = dict[Column, list[Candidate]]


@dataclass(frozen=True)
class Blend:
    """For each column the candidate that was kept, and for each horizon the gains of the columns that it draws on."""

    chosen: Mapping[Column, int]
    gains: ByHorizon[dict[Column, float]]

    def without_open_to_close(self) -> "Blend":
        return replace(self, gains=self.gains._replace(open_to_close={}))

    def weights(self, fitted: Fitted) -> dict[str, ByHorizon[Array]]:
        """Each part's, summed over its columns."""
        summed = {
            column.part: np.zeros((2, *candidates[0].weights.shape)) for column, candidates in fitted.items()
        }
        for horizon, by_column in enumerate(self.gains):
            for column, gain in by_column.items():
                summed[column.part][horizon] += gain * fitted[column][self.chosen[column]].weights
        return {part: ByHorizon(*weights) for part, weights in summed.items()}


def fit_parts(sample: Sample, inputs: Inputs, hyperparameters: Hyperparameters, days: Days) -> Fitted:
    fitted: Fitted = defaultdict(list)
    targets = ByHorizon(hyperparameters.target(sample.returns), sample.returns.open_to_close)
    priors = sample.prior.parts if sample.prior else ByHorizon[dict[str, Array]]({}, {})
    for horizon, target, prior in zip(HORIZONS, targets, priors, strict=True):
        unexplained = target - sum(PARTS[name].forecast(weights, inputs) for name, weights in prior.items())
        data = TrainingSet(
            inputs,
            sample.wording,
            unexplained,
            decay_weights(days, hyperparameters.memory),
            sample.plan.solver,
        )
        learned: dict[str, Array] = {}
        for part in DEFAULT_PARTS:
            if horizon == OPEN_TO_CLOSE and part.only_overnight:
                continue
            earlier = [name for name in part.follows if name in learned]
            explained = sum(
                PARTS[name].forecast(learned[name] - prior.get(name, 0), inputs) for name in earlier
            )
            candidates = part.fit(
                replace(data, returns=unexplained - explained, prior=prior.get(part.name), learned=learned)
            )
            learned[part.name] = candidates[-1].weights
            for candidate in candidates:
                fitted[Column(horizon, part.name, candidate.name)].append(candidate)
    return dict(fitted)


class _CandidateForecasts(Sequence[Table]):
    """What one column's candidates forecast for the days after each fit, in volatilities: tested days × stocks.

    All columns' tables together would be the largest thing in a run. So a part that needs no stories forecasts
    again when it is asked. The stories themselves take more memory than the few tables that are made from them.
    """

    def __init__(self, part: Part, count: int) -> None:
        self._part = part
        # For each candidate, a function for each fold that gives its table.
        self._folds: list[list[Callable[[], Table]]] = [[] for _ in range(count)]

    def add_fold(self, candidates: list[Candidate], inputs: Inputs, days: Days) -> None:
        for folds, candidate in zip(self._folds, candidates, strict=True):
            if self._part.reads_stories:
                table = _forecast(self._part, candidate.weights, inputs, days)
                folds.append(table.view)
            else:
                folds.append(
                    partial(_forecast, self._part, candidate.weights, *_without_stories(inputs, days))
                )

    def __len__(self) -> int:
        return len(self._folds)

    def __getitem__(self, candidate: Any) -> Any:
        tables = [table_of_fold() for table_of_fold in self._folds[candidate]]
        return np.concatenate(tables)


def _forecast(part: Part, weights: Array, inputs: Inputs, days: Days) -> Table:
    return (part.forecast(weights, inputs)[days] / inputs.exposures.volatility[days]).astype(np.float32)


def _without_stories(inputs: Inputs, days: Days) -> tuple[Inputs, Days]:
    """Views of both, from the first of `days` to the last."""
    first, last = np.flatnonzero(days)[[0, -1]]
    span = slice(first, last + 1)
    stories = replace(Stories.none(), fullness=inputs.stories.fullness[span])
    return Inputs(inputs.y[span], inputs.exposures.on(span), inputs.loadings, stories), days[span]


class FoldForecasts:
    """`forecasts` has, for each column, what each candidate forecast for the tested days."""

    def __init__(self, sample: Sample, folds: list[TuningFold], hyperparameters: Hyperparameters) -> None:
        self.tested, self._memory = tested_days(folds), hyperparameters.memory
        self._sample, self._volatility = sample, sample.exposures.volatility
        features = hyperparameters.features(sample)
        trusts = [trust_on(sample, features, fold.fit) for fold in folds]
        y = sample.intensities(features)
        forecasts: dict[Column, _CandidateForecasts] = {}
        for fold, trust in zip(folds, trusts, strict=True):
            inputs = Inputs(y, sample.exposures, fold.loadings, sample.stories(features, trust))
            # The trust and the fits that stay here are the last fold's, from all the training days.
            self.trust, self.fitted = trust, fit_parts(sample, inputs, hyperparameters, fold.fit)
            for column, candidates in self.fitted.items():
                forecasts.setdefault(column, _CandidateForecasts(PARTS[column.part], len(candidates)))
                forecasts[column].add_fold(candidates, inputs, fold.test)
            del inputs
        self.forecasts: Mapping[Column, Sequence[Table]] = forecasts

    def blend(self, days: Days) -> Blend:
        """Judged by those of `days` that were tested."""
        day_weights = decay_weights(days & self.tested, self._memory)[self.tested]
        chosen = {column: self._best_candidate(column, day_weights) for column in self.forecasts}
        return Blend(chosen, ByHorizon(*(self._gains(horizon, chosen, day_weights) for horizon in HORIZONS)))

    def sums(self, blend: Blend) -> Sums:
        """Log returns for all days, NaN on those that were not tested."""
        total, market, without_news = sums = np.zeros((3, 2, *self._volatility.shape))
        for horizon, by_column in enumerate(blend.gains):
            for column, gain in by_column.items():
                forecast = gain * self.forecasts[column][blend.chosen[column]].astype(float)
                total[horizon, self.tested] += forecast
                if PARTS[column.part].moves_the_market:
                    market[horizon, self.tested] += forecast
                if not PARTS[column.part].reads_news:
                    without_news[horizon, self.tested] += forecast
        sums *= self._volatility
        sums[:, :, ~self.tested] = np.nan
        return Sums(*(ByHorizon(*each) for each in sums))

    def _in_volatilities(self, values: Array) -> Array:
        return values[self.tested] / self._volatility[self.tested]

    def _returns(self, horizon: str) -> Array:
        return self._in_volatilities(getattr(self._sample.returns, horizon))

    def _best_candidate(self, column: Column, day_weights: Array) -> int:
        if len(self.forecasts[column]) == 1:
            return 0
        prior = self.forecasts.get(column._replace(name="prior"))
        unexplained = self._returns(column.horizon) - (0 if prior is None else prior[0])
        return best_candidate(self.forecasts[column], unexplained, day_weights)[0]

    def _gains(self, horizon: str, chosen: Mapping[Column, int], day_weights: Array) -> dict[Column, float]:
        """The open-to-close forecast also draws on the news parts that were fitted to the overnight gap."""
        columns = [
            column
            for column in self.forecasts
            if column.horizon == horizon or (horizon == OPEN_TO_CLOSE and PARTS[column.part].reads_news)
        ]
        candidates = [self.fitted[column][0] for column in columns]
        is_own = np.array([column.horizon == horizon for column in columns])
        expected = is_own * np.array([candidate.expected_gain for candidate in candidates])
        may_reverse = np.array([candidate.may_reverse for candidate in candidates])
        returns = self._returns(horizon)
        parts = np.empty((*returns.shape, len(columns)))
        for number, column in enumerate(columns):
            parts[..., number] = self.forecasts[column][chosen[column]]
        returns = damp_market(parts, returns, self._in_volatilities(self._sample.exposures.market))
        found = gains(parts, returns, day_weights, expected, may_reverse)
        if horizon == CLOSE_TO_CLOSE:
            least = LEAST_GAIN if day_weights.any() else _UNTESTED_GAIN
            floors = np.maximum([candidate.least_gain for candidate in candidates], least)
            found = np.where(may_reverse, found, np.maximum(found, floors))
        return dict(zip(columns, found.tolist(), strict=True))


def trust_on(sample: Sample, features: Features, days: Days) -> Array:
    """The weights of trust, from all days up to the last of `days`.

    It needs no baseline, so a source's first weeks count too.
    """
    calendar = np.array(sample.mornings.days)
    seen = (calendar >= sample.plan.train.first) & (calendar <= calendar[days][-1])
    returns = np.where(seen[:, None], Hyperparameters().target(sample.returns), np.nan)
    centre = sample.prior.trust if sample.prior else prior_trust(sample.wording)
    return fit_trust(sample.claims(features), Moves.of(returns, sample.exposures).own, centre)


def _penalties(blend: Blend) -> dict[str, JsonValue]:
    thresholds: dict[str, JsonValue] = {
        horizon: {
            column.part: [*THRESHOLDS[: depth + 1]]
            for column, depth in blend.chosen.items()
            if column.horizon == horizon and column.name == "terms"
        }
        for horizon in HORIZONS
    }
    return thresholds | {"own_news_ridge": OWN_NEWS_RIDGE}


def _describe(hyperparameters: Hyperparameters, search: Search) -> JsonValue:
    scores = search.tried[hyperparameters].round(5).tolist()
    return asdict(hyperparameters) | {"half_lives": [*hyperparameters.half_lives], "scores": scores}
