"""What trades since the close say of the open, given what the news said.

Stock i's overnight gap, in its deviations, is

    gᵢ = the news forecast + Fᵢ·f + eᵢ        and its quote is        qᵢ = gᵢ + noise that grows with its age

where f ~ N(0, I) is the market and the peers' factors, F (stocks × factors) their loadings, and eᵢ the stock's own
surprise. That has heavy tails, so a quote far from the others speaks for its own stock and not for the factors. The
update is the posterior mean of F·f + e, found by reweighted least squares. Unlike the other parts it has no weights,
and it comes after them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfactor.dataset.known_at_cutoff import LastQuotes
from newsfactor.model.inputs import Array, Inputs

# Models are trained with these, so a change needs a new model format. All are in a stock's daily deviations.
MARKET_SURPRISE, PEER_SURPRISE, OWN_SURPRISE = 0.5, 0.2, 0.12
# Of a quote at the cutoff, and what a whole night adds to that. Half of that variance is there after some hours.
_FRESH_NOISE, _STALE_NOISE, _HALF_STALE_HOURS = 0.1, 0.55, 3.3
_LEAST_RAISED = 0.8
DEGREES_OF_FREEDOM = 4.0
_PASSES = 6
# With this many quotes the factors get half of what they show, so that a handful cannot move the market far.
FEW_QUOTES = 5

# Beyond this log move a quote needs news behind it, and near the ratio of a split it needs a forecast of a large move.
_NEEDS_NEWS = 0.25
_SPLITS, _NEAR_A_SPLIT = np.log([1.5, 2, 3, 4, 5]), 0.04
_LARGE_FORECAST = 1.0


class QuoteUpdate(NamedTuple):
    """Days × stocks. The first three are log returns that add to the forecast, by where they come from.

    `own_seen` is how far a stock's own quote has settled its open, from 0 to 1. `coverage` is that for the factors.
    """

    market: Array
    peers: Array
    own: Array
    own_seen: Array
    coverage: Array

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "QuoteUpdate":
        return cls(*[np.broadcast_to(0.0, shape)] * len(cls._fields))

    @property
    def total(self) -> Array:
        return self.market + self.peers + self.own


def odd_prints(quotes: LastQuotes, has_news: NDArray[np.bool_], forecast: Array) -> NDArray[np.bool_]:
    """Quotes that are more likely a fault or an unapplied split than a move. `forecast` is in deviations."""
    size = np.abs(quotes.move)
    is_large = size > _NEEDS_NEWS
    like_a_split = (np.abs(size[is_large, None] - _SPLITS) < _NEAR_A_SPLIT).any(axis=1)
    is_foretold = (forecast * np.sign(quotes.move))[is_large] > _LARGE_FORECAST
    is_explained = np.where(like_a_split, is_foretold, has_news[is_large])
    is_odd = np.zeros(size.shape, bool)
    is_odd[is_large] = ~is_explained
    return is_odd


def update_by_quotes(quotes: LastQuotes, inputs: Inputs, gap: Array, expected_move: Array) -> QuoteUpdate:
    """`gap` and `expected_move` are the forecast so far. A stock that is expected to move far gets a wider prior."""
    exposures = inputs.exposures
    volatility = exposures.volatility
    has_quote = np.isfinite(quotes.move + gap + expected_move)
    if not has_quote.any():
        return QuoteUpdate.none(gap.shape)
    update, own_share = QuoteUpdate(*np.zeros((len(QuoteUpdate._fields), *gap.shape))), exposures.own_share
    for day in np.flatnonzero(has_quote.any(axis=1)):
        quoted, deviation = has_quote[day], volatility[day]
        market = MARKET_SURPRISE * exposures.market[day] / deviation
        peers = PEER_SURPRISE * own_share[day, :, None] * inputs.loadings.peers.loadings
        raised = np.maximum(expected_move[day] / deviation, _LEAST_RAISED)
        factors, own, seen = posterior(
            surprises=((quotes.move[day] - gap[day]) / deviation)[quoted],
            loadings=np.column_stack([market, peers])[quoted],
            own_variance=(OWN_SURPRISE * own_share[day] * raised**2)[quoted] ** 2,
            noise_variance=noise_variance(quotes.age[day, quoted]),
        )
        update.market[day] = deviation * market * factors[0]
        update.peers[day] = deviation * (peers @ factors[1:])
        update.own[day, quoted], update.own_seen[day, quoted] = deviation[quoted] * own, seen
        update.coverage[day] = _coverage(int(quoted.sum()))
    return update


def noise_variance(age: Array) -> Array:
    return _FRESH_NOISE**2 + _STALE_NOISE**2 * age / (age + _HALF_STALE_HOURS)


def posterior(
    surprises: Array, loadings: Array, own_variance: Array, noise_variance: Array
) -> tuple[Array, Array, Array]:
    """The factors f, each quoted stock's own surprise e, and the share of its residual that e takes."""
    variance = own_variance + noise_variance

    def student_weights(residuals: Array) -> Array:
        return np.minimum((DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + residuals**2 / variance), 1)

    residuals = surprises - loadings[:, 0] * np.median(surprises / loadings[:, 0])
    for _ in range(_PASSES):
        weighted = loadings.T * (student_weights(residuals) / variance)
        factors = np.linalg.solve(np.eye(len(weighted)) + weighted @ loadings, weighted @ surprises)
        residuals = surprises - loadings @ factors
    believed: Array = np.asarray(factors * _coverage(len(surprises)))
    residuals = surprises - loadings @ believed
    # What makes a residual unlikely is put down to the stock's own news, and not to its quote's noise.
    seen = 1 - noise_variance / variance * student_weights(residuals)
    return believed, seen * residuals, seen


def _coverage(quotes: int) -> float:
    return quotes / (quotes + FEW_QUOTES)
