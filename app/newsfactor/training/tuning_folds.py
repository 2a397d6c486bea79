"""Walk-forward folds: each is fitted on earlier days and forecasts the days that follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from newsfactor.market.exposures import Exposures
from newsfactor.model.formula import Array, market_and_sectors
from newsfactor.model.plan import Plan
from newsfactor.training.factors import Moves, factor_moves, loadings, weight_path
from newsfactor.training.sample import MIN_TRAINING_DAYS, Days, Sample

_BLOCKS = 4


class TuningFold(NamedTuple):
    fit: Days
    test: Days
    U: Array


@dataclass(frozen=True)
class TuningFolds:
    """The later blocks of the training days, then the validation days. Small enough to send to a worker."""

    folds: list[TuningFold]
    exposures: Exposures
    plan: Plan

    @classmethod
    def of(cls, sample: Sample) -> "TuningFolds":
        days = np.arange(len(sample.train))
        blocks = np.array_split(days[sample.train], min(_BLOCKS, sample.train.sum() // MIN_TRAINING_DAYS))
        spans = [(sample.train & (days < block[0]), np.isin(days, block)) for block in blocks[1:]]
        spans.append((sample.train, sample.validation))
        return cls(
            [TuningFold(fit, test, loadings_on(sample, fit)) for fit, test in spans],
            sample.exposures,
            sample.plan,
        )

    @property
    def tested(self) -> Days:
        return np.asarray(np.any([fold.test for fold in self.folds], axis=0))

    def factor_forecasts(self, y: Array, target: Moves) -> list[Array]:
        """For each fold, thresholds × its test days × factors."""
        with threadpool_limits(1):
            paths = (
                weight_path(y[fit], factor_moves(target, U)[fit], self.plan)[0] for fit, _, U in self.folds
            )
            return [
                y[fold.test] @ path.transpose(0, 2, 1) for fold, path in zip(self.folds, paths, strict=True)
            ]

    def parts(self, factor_forecasts: list[Array], depth: int) -> Array:
        """The market's and the sectors' forecast at one threshold: 2 × tested days × stocks, in volatilities."""
        parts = []
        for fold, factors in zip(self.folds, factor_forecasts, strict=True):
            exposures = Exposures(*(values[fold.test] for values in self.exposures))
            parts.append(
                np.stack(market_and_sectors(fold.U, factors[depth], exposures)) / exposures.volatility
            )
        return np.concatenate(parts, axis=1)


def loadings_on(sample: Sample, days: Days) -> Array:
    exposures = sample.exposures
    market = np.nan_to_num(exposures.market[days] / exposures.volatility[days])
    typical = market.sum(axis=0) / np.maximum((market > 0).sum(axis=0), 1)
    return loadings(
        Moves.of(sample.returns.close_to_close, exposures).own[days], typical, sample.plan.factors
    )
