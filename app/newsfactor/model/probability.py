"""The probability of a rise: from the forecast's size in expected moves, and from what it rests on.

    probability = doubt / 2 + (1 − doubt) × logistic(slope × forecast / expected move)

With the probability `doubt` the news was misread or is overtaken, and the day is a toss-up.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from newsfactor.market.horizons import ByHorizon
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.parts.quotes import QuoteUpdate
from newsfactor.model.wording import Arrays, Wording
from newsfactor.news.events import US_FUTURES

# What a forecast can rest on, each with the doubt that it leaves before any day is seen.
GROUNDS = {"a stated move": 0.1, "other news of the company": 0.3, "news of a famous company": 0.2}
# The least doubt of a lone reading. It keeps that call under 90%, however large its claim.
_DOUBT_OF_ONE = 0.24
# It falls with the root of their number, as articles partly copy each other, and not at all beyond this many.
_MOST_WITNESSES = 6
# A company with this many mentions a morning is half famous.
_FAMOUS = 3.0
_DOUBT_OF_QUOTES = 0.04
# Of a logistic function that is close to a normal distribution. It counts as this many sure calls.
_PRIOR_SLOPE, _PRIOR_SLOPE_CALLS = 1.8, 50.0
_LARGEST_DOUBT = 0.5
# The prior doubts count as much as this many sure calls.
_PRIOR_CALLS = 30.0
_STEEPEST = 10.0
# Log odds that would make a call 82% sure, if there were no doubt.
_BOLD = 1.5


class Support(NamedTuple):
    """What each forecast rests on. `shares` has the share that rests on each of `GROUNDS`, on a last axis.

    `settled` is the share that quotes have confirmed or overruled.
    """

    shares: Array
    least_doubt: Array
    settled: Array

    @classmethod
    def of(
        cls, wording: Wording, inputs: Inputs, total: Array, market: Array, update: QuoteUpdate
    ) -> "Support":
        """`total` is the close-to-close forecast, and `market` the market's part of it."""
        stories, own = inputs.stories, total - market
        own_share = np.abs(own) / np.maximum(np.abs(own) + np.abs(market), 1e-12)
        settled = own_share * update.own_seen + (1 - own_share) * update.coverage
        if stories.witnesses is None:
            return cls(np.zeros((*total.shape, len(GROUNDS))), np.zeros_like(total), settled)
        reports = stories.reports

        def in_support(told: Array) -> Array:
            """Summed over the mentions that point the way of their stock's own forecast."""
            agreeing = np.nan_to_num(told * np.sign(own.ravel()[stories.cells])).clip(0)
            return np.bincount(stories.cells, agreeing, total.size).astype(float).reshape(total.shape)

        signs = np.array([np.sign(event.prior) * event.states_size for event in wording.events])
        stated = inputs.exposures.volatility * in_support(stories.events @ signs)
        stated_share = np.minimum(stated / np.maximum(np.abs(own), 1e-12), 1)
        fame = stories.usual_mentions / (stories.usual_mentions + _FAMOUS)
        shares = own_share[..., None] * np.stack([stated_share, 1 - stated_share, fame], axis=-1)

        # The stock's own articles vouch for its own part, and reports on futures for the market's.
        day, on_futures = stories.mornings.day[reports.article], reports.kind == US_FUTURES
        rising, falling = (
            np.bincount(day, on_futures * (way * reports.move > 0), len(total)) for way in (1, -1)
        )
        for_the_market = np.where(market > 0, rising[:, None], falling[:, None])
        witnesses = own_share * in_support(stories.witnesses) + (1 - own_share) * for_the_market
        return cls(shares, _DOUBT_OF_ONE / np.sqrt(witnesses.clip(1, _MOST_WITNESSES)), settled)

    def of_cells(self, wanted: NDArray[np.bool_]) -> "Support":
        return Support(*(values[wanted] for values in self))

    def doubt(self, weights: Array) -> Array:
        of_news = np.maximum(self.shares @ weights, self.least_doubt)
        return np.asarray(of_news + self.settled * (_DOUBT_OF_QUOTES - of_news))


@dataclass(frozen=True)
class ProbabilityModel:
    """`slopes` turn a forecast, in expected moves, into log odds. `doubts` follows `GROUNDS`.

    `slope_with_quotes` takes the place of the close-to-close slope as far as quotes have settled a forecast.
    """

    slopes: ByHorizon[float]
    doubts: Array
    slope_with_quotes: float

    @classmethod
    def prior(cls, slope: float) -> "ProbabilityModel":
        return cls(ByHorizon(slope, slope), np.array(list(GROUNDS.values())), _PRIOR_SLOPE)

    @classmethod
    def load(cls, arrays: Arrays) -> "ProbabilityModel":
        slopes = ByHorizon(float(arrays["slope"]), float(arrays["slope_open_to_close"]))
        return cls(slopes, arrays["doubts"], float(arrays["slope_with_quotes"]))

    def arrays(self) -> Arrays:
        return {
            "slope": np.array(self.slopes.close_to_close),
            "slope_open_to_close": np.array(self.slopes.open_to_close),
            "slope_with_quotes": np.array(self.slope_with_quotes),
            "doubts": self.doubts,
        }

    def of_rise(self, forecasts: ByHorizon[Array], support: Support) -> ByHorizon[Array]:
        """`forecasts` are in expected moves."""
        slope, doubt = self.slopes.close_to_close, support.doubt(self.doubts)
        slopes = slope + support.settled * (self.slope_with_quotes - slope)
        return ByHorizon(
            probability_of_rise(slopes * forecasts.close_to_close, doubt),
            probability_of_rise(self.slopes.open_to_close * forecasts.open_to_close, doubt),
        )


def probability_of_rise(log_odds: Array, doubt: Array) -> Array:
    """Above one half exactly where the log odds are above zero."""
    return np.asarray(0.5 + (1 - doubt) * (special.expit(log_odds) - 0.5))


def fit_probability(
    forecasts: Array, returns: Array, support: Support, weights: Array, centre: Array
) -> tuple[float, Array]:
    """The likeliest slope, and doubts drawn toward `centre`. `forecasts` are in expected moves."""
    present = np.isfinite(forecasts + returns + support.least_doubt)
    agreement, weights = np.where(returns > 0, forecasts, -forecasts)[present], weights[present]
    if not agreement.any():
        return 0.0, centre
    support, size = support.of_cells(present), float(np.sqrt(np.mean(agreement**2)))

    def best_slope(doubts: Array) -> float:
        doubt = support.doubt(doubts)
        best = optimize.minimize_scalar(
            lambda slope: _log_loss(slope / size * agreement, doubt, weights),
            bounds=(0, _STEEPEST),
            method="bounded",
        )
        return float(best.x / size)

    doubts = _fit_doubts(best_slope(centre) * agreement, support, weights, centre)
    return best_slope(doubts), doubts


def _fit_doubts(log_odds: Array, support: Support, weights: Array, centre: Array) -> Array:
    """To the bold calls alone, or the many faint ones would decide them."""
    bold = np.abs(log_odds) > _BOLD
    log_odds, support, weights = log_odds[bold], support.of_cells(bold), weights[bold]

    def loss(doubts: Array) -> float:
        from_prior = _PRIOR_CALLS * np.sum((doubts - centre) ** 2) / 2
        return float(_log_loss(log_odds, support.doubt(doubts), weights) + from_prior)

    return np.asarray(optimize.minimize(loss, centre, bounds=[(0, _LARGEST_DOUBT)] * len(centre)).x)


def fit_with_quotes(
    start: ProbabilityModel, forecasts: Array, returns: Array, support: Support, weights: Array
) -> ProbabilityModel:
    """With the likeliest `slope_with_quotes`, drawn toward the one that it has. `forecasts` are in expected moves."""
    used = np.isfinite(forecasts + returns) & (support.settled > 0)
    if not used.any():
        return start
    agreement, support = np.where(returns > 0, forecasts, -forecasts)[used], support.of_cells(used)
    doubt, slope = support.doubt(start.doubts), start.slopes.close_to_close

    def loss(candidate: float) -> float:
        log_odds = (slope + support.settled * (candidate - slope)) * agreement
        return (
            _log_loss(log_odds, doubt, weights[used])
            + _PRIOR_SLOPE_CALLS * (candidate - start.slope_with_quotes) ** 2
        )

    best = optimize.minimize_scalar(loss, bounds=(0, _STEEPEST), method="bounded")
    return replace(start, slope_with_quotes=float(best.x))


def _log_loss(log_odds: Array, doubt: Array, weights: Array) -> float:
    """The negative log likelihood of what happened, whose log odds these were."""
    return float(-weights @ np.log(np.maximum(probability_of_rise(log_odds, doubt), 1e-300)))
