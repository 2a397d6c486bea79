"""Walk-forward folds within a training run: each is fitted on earlier days and forecasts the days that follow."""

from typing import NamedTuple

import numpy as np

from newsfactor.model.factors import Moves, principal_loadings
from newsfactor.model.inputs import Array, Loadings
from newsfactor.model.peer_groups import PeerGroups, peer_loadings
from newsfactor.news.companies.names import companies_of
from newsfactor.training.adapting import ADAPTING_DAYS
from newsfactor.training.alignment import aligned_loadings
from newsfactor.training.sample import MIN_TRAINING_DAYS, Days, Sample

_BLOCKS = 4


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


def fading(days: Days, half_life: float | None) -> Array:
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
