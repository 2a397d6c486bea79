"""The default preset: shared factors, own news and price trends, each weighted by what it earned in the folds."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
from pydantic import JsonValue
from scipy import sparse

from newsfactor.market.exposures import TRENDS
from newsfactor.model.formula import Array, StockTerms, Weights, own_news_features
from newsfactor.model.metadata import Convergence
from newsfactor.progress import Progress
from newsfactor.training.factors import THRESHOLDS, Moves, factor_moves, weight_path
from newsfactor.training.gains import LEAST_GAIN, gains, log_odds_slope
from newsfactor.training.outcome import Outcome
from newsfactor.training.own_news import RIDGE, own_weights
from newsfactor.training.sample import Days, Sample
from newsfactor.training.search import Trial, run_trial, search
from newsfactor.training.tuning_folds import TuningFolds, loadings_on

WORDS = 2000
PAIRS_PER_WORD = 0.75

# The first three are learned on the close-to-close target, the next three on open-to-close returns.
_LEARNED = ("market", "sectors", "own news")
PARTS = (*_LEARNED, *(f"intraday {part}" for part in _LEARNED), *TRENDS, "drift")
_NEWS = np.arange(len(PARTS)) < 2 * len(_LEARNED)
_INTRADAY = np.array([part.startswith("intraday") for part in PARTS])


class Stack(NamedTuple):
    """The forecasts of every part (tested days × stocks × `PARTS`), and what a last fit needs to repeat them."""

    parts: Array
    trials: tuple[Trial, Trial]
    targets: tuple[Moves, Moves]
    own_news: sparse.csr_array
    usual_mentions: Array


def stack_parts(sample: Sample, folds: TuningFolds, trial: Trial, y: Array) -> Stack:
    intraday = sample.returns.open_to_close
    trials = trial, run_trial(trial.recipe, folds, y, intraday, intraday)
    targets = (
        Moves.of(trial.recipe.target(sample.returns), sample.exposures),
        Moves.of(intraday, sample.exposures),
    )
    mentions, day = sample.reading(trial.recipe.signs).mentions, sample.mornings.day
    in_training = mentions.stock[sample.train[day[mentions.article]]]
    usual = np.bincount(in_training, minlength=len(sample.stocks)) / sample.train.sum()
    own_news = own_news_features(mentions, day, len(y), usual)
    parts = []
    for learned, target in zip(trials, targets, strict=True):
        own = [
            (own_news @ _own(own_news, target, fit)).reshape(len(y), -1)[test] for fit, test, _ in folds.folds
        ]
        parts += [*learned.parts, np.concatenate(own)]
    stacked = np.dstack([*parts, sample.exposures.trends[folds.tested], np.ones_like(parts[0])])
    return Stack(stacked, trials, targets, own_news, usual)


def part_gains(parts: Array, returns: Array) -> Array:
    """Horizons × `PARTS`, from `returns` (horizons × days × stocks, in volatilities)."""
    close_to_close = gains(parts * ~_INTRADAY, returns[0], _NEWS)
    close_to_close[: len(_LEARNED)] = np.maximum(close_to_close[: len(_LEARNED)], LEAST_GAIN)
    return np.stack([close_to_close, gains(parts, returns[1], _NEWS)])


def fit_default(sample: Sample, progress: Progress) -> Outcome:
    folds = TuningFolds.of(sample)
    best, tried = search(sample, folds, progress)
    progress("fitting company news and the open-to-close forecast")
    features = best.recipe.features(sample)
    y, baseline = sample.intensities(features)
    stack = stack_parts(sample, folds, best, y)
    volatility = sample.exposures.volatility[folds.tested]
    returns = np.stack(sample.returns)[:, folds.tested] / volatility
    trust = part_gains(stack.parts, returns)
    forecasts = np.moveaxis(stack.parts @ trust.T, -1, 0)
    weights, convergence = _final_fit(sample, stack, y, trust, log_odds_slope(forecasts[0], returns[0]))
    horizons = ("close_to_close", "open_to_close")
    return Outcome(
        features,
        baseline,
        weights,
        (forecasts * volatility)[:, sample.validation[folds.tested]],
        penalties={
            **{
                horizon: {
                    part: [*THRESHOLDS[: depth + 1]]
                    for part, depth in zip(_LEARNED, trial.depths, strict=False)
                }
                for horizon, trial in zip(horizons, stack.trials, strict=True)
            },
            "own_news_ridge": RIDGE,
        },
        convergence=convergence,
        search={
            "score": "share of the variance of returns explained by the shared factors, in each fold",
            "chosen": _describe(best),
            "tried": [_describe(trial) for trial in tried],
            "gains": {
                name: dict(zip(PARTS, row.tolist(), strict=True))
                for name, row in zip(horizons, trust, strict=True)
            },
        },
    )


def _final_fit(
    sample: Sample, stack: Stack, y: Array, trust: Array, slope: float
) -> tuple[Weights, Convergence]:
    days, U = sample.final, loadings_on(sample, sample.final)
    W, own = np.zeros((2, U.shape[1], y.shape[1])), np.zeros((2, stack.own_news.shape[1]))
    runs = []
    for number, (trial, target) in enumerate(zip(stack.trials, stack.targets, strict=True)):
        path, convergence = weight_path(y[days], factor_moves(target, U)[days], sample.plan)
        market, sectors, company = trust.T[len(_LEARNED) * number :][: len(_LEARNED)]
        W[:, :1] += np.multiply.outer(market, path[trial.depths[0], :1])
        W[:, 1:] += np.multiply.outer(sectors, path[trial.depths[1], 1:])
        own += np.outer(company, _own(stack.own_news, target, days))
        runs.append(convergence)
    terms = StockTerms(own, stack.usual_mentions, trust[:, ~_NEWS][:, :-1], trust[:, -1])
    return Weights(U, W, slope, terms), Convergence.of(runs)


def _own(features: sparse.csr_array, target: Moves, days: Days) -> Array:
    return own_weights(features, np.where(days[:, None], target.own, np.nan))


def _describe(trial: Trial) -> JsonValue:
    return asdict(trial.recipe) | {
        "half_lives": [*trial.recipe.half_lives],
        "scores": trial.scores.round(5).tolist(),
    }
