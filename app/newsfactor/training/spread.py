"""Learns how far returns fall from their forecasts: expected moves, the interval, and probabilities."""

from typing import NamedTuple

import numpy as np

from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.inputs import Array
from newsfactor.model.move_size import MEASURES, MoveSize, fit_size, size_factors
from newsfactor.training.gains import log_odds_slope
from newsfactor.training.outcome import Outcome
from newsfactor.training.sample import Sample

_INTERVAL = 0.8
# In expected moves. One stock that halves would otherwise widen them all.
_LARGEST_SURPRISE = 10.0
# What a prior says of the interval and the slopes counts as much as this many days.
_PRIOR_DAYS = 120


class Spread(NamedTuple):
    """`expected_moves` are days × stocks, NaN on the days that were not tested."""

    size: MoveSize
    slopes: ByHorizon[float]
    expected_moves: ByHorizon[Array]


def fit_spread(sample: Sample, outcome: Outcome) -> Spread:
    volatility, tested = sample.exposures.volatility, outcome.day_weights > 0
    features = outcome.tested.size_features(outcome.inputs)
    trust = np.broadcast_to(outcome.day_weights[:, None], volatility.shape)
    # Without a refit the validation days stay out of every weight, unless no other day was tested.
    fit_days = tested & sample.final if (tested & sample.final).any() else tested
    untaught = MoveSize.from_prices(sample.wording)

    def fit(forecast: Array, returns: Array, prior: Array | None, fallback: Array) -> Array:
        surprises = (returns - forecast) / volatility
        rows = np.flatnonzero(np.isfinite(surprises) & fit_days[:, None])
        if not len(rows):
            return fallback
        weights = fit_size(
            features.rows(rows), surprises.ravel()[rows], trust.ravel()[rows], sample.wording, prior
        )
        # The fit gives the mean absolute move, and the expected move is a standard deviation.
        rows = np.flatnonzero(np.isfinite(surprises))
        ratios = surprises.ravel()[rows] / size_factors(weights, features.rows(rows))
        squares = np.minimum(ratios**2, _LARGEST_SURPRISE**2)
        weights[MEASURES.index("always")] += (
            np.log(max(np.average(squares, weights=trust.ravel()[rows]), 1e-6)) / 2
        )
        return weights

    priors = sample.prior.size if sample.prior else ByHorizon(None, None)
    weights = on_each(fit, outcome.tested.total, sample.returns, priors, untaught.weights)
    moves = on_each(lambda each: volatility * size_factors(each, features).reshape(volatility.shape), weights)
    slopes = on_each(
        lambda forecast, move, returns: log_odds_slope(forecast / move, returns, trust),
        outcome.tested.total,
        moves,
        sample.returns,
    )
    misses = (
        np.abs(sample.returns.close_to_close - outcome.tested.total.close_to_close) / moves.close_to_close
    )
    known = np.isfinite(misses)
    half_width = float(np.quantile(misses[known], _INTERVAL, weights=trust[known], method="inverted_cdf"))
    if sample.prior:
        old, share = sample.prior.model.weights, _PRIOR_DAYS / (_PRIOR_DAYS + outcome.day_weights.sum())
        half_width += share * (old.size.half_width - half_width)
        slope = slopes.close_to_close + share * (old.slopes.close_to_close - slopes.close_to_close)
        slopes = slopes._replace(close_to_close=slope)
    return Spread(MoveSize(weights, half_width), slopes, moves)
