"""How large a move will be: the stock's volatility σ, times a factor for its prices and news, and then adjusted.

    log(expected move / σ)      = weights · (measures of the stock-day, its events, the terms around its name)
    log(adjusted move / move)   = weights · measures of the earnings calendar, and then of quotes

Without a calendar or quotes, every measure of an adjustment is 0. Its weights start from priors, and are fitted
so that the 80% interval holds in every kind of case.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from newsfactor.dataset.known_at_cutoff import ReportDays
from newsfactor.market.exposures import PREVIOUS_GAP, PREVIOUS_RETURN, SWINGS, Exposures
from newsfactor.market.horizons import ByHorizon
from newsfactor.model.inputs import FRESH_HOURS, Array, Inputs, Stories
from newsfactor.model.parts.company_news import mention_weights
from newsfactor.model.parts.quotes import QuoteUpdate
from newsfactor.model.wording import Arrays, Wording
from newsfactor.solvers.ridge import minimise_with_ridge

# Some of the stock-days, which are numbered day by day. None is all.
Rows = NDArray[np.intp] | None

_OF_PRICES = (
    *SWINGS,
    "volatility against other stocks",
    "volatility of all stocks",
    "share of volatility that is the market's",
    "size of the previous return",
    "size of the previous gap",
)
MEASURES = (
    "always",
    *_OF_PRICES,
    "has news",
    "amount of news",
    "more news than usual",
    "news from just before the open",
    "usual amount of news",
    "size of the market's forecast",
    "size of the stock's own forecast",
)
_TYPICAL_VOLATILITY = 0.018
# No news makes a stock move this many times more or less than usual, however its features add up.
_FACTOR_RANGE = np.log(0.3), np.log(6.0)
_LARGEST_MOVE = 15.0
_RIDGES = {"measure": 20.0, "event": 15.0, "term": 60.0}
_ITERATIONS = 60


class MarketAndOwn(NamedTuple):
    """The close-to-close forecast in two parts, each days × stocks: the market's, and the rest."""

    market: Array
    own: Array


class SizeFeatures(NamedTuple):
    """A row for each stock-day. The columns of both follow `size_labels`."""

    measures: Array
    news: sparse.csr_array

    @classmethod
    def of(cls, inputs: Inputs, forecasts: MarketAndOwn, rows: Rows = None) -> "SizeFeatures":
        shape, news = inputs.exposures.volatility.shape, inputs.stories.derived(_news)
        wanted, news = (slice(None), news) if rows is None else (rows, news[rows])
        measures = np.empty((news.shape[0], len(MEASURES)), inputs.exposures.precision)
        for number, column in enumerate(_measures(inputs, forecasts)):
            measures[:, number] = np.broadcast_to(column, shape).ravel()[wanted]
        return cls(measures, news)

    def times(self, weights: Array) -> Array:
        measures, news = np.split(weights, [len(MEASURES)])
        return np.asarray(self.measures @ measures.astype(self.measures.dtype) + self.news @ news)


@dataclass(frozen=True)
class MoveSize:
    """`half_width` is that of the 80% interval of the close-to-close return, in expected moves."""

    weights: ByHorizon[Array]
    half_width: float

    @classmethod
    def load(cls, arrays: Arrays) -> "MoveSize":
        return cls(ByHorizon(*arrays["size"]), float(arrays["half_width"]))

    def arrays(self) -> Arrays:
        return {"size": np.stack(self.weights), "half_width": np.array(self.half_width)}

    @classmethod
    def prior(cls, wording: Wording) -> "MoveSize":
        """Typical values for large US stocks, from prices alone."""
        weights = np.zeros((2, len(size_labels(wording))))
        weights[:, MEASURES.index("always")] = np.log([1.0, 0.85])
        weights[:, MEASURES.index("usual move")] = 0.4
        weights[:, MEASURES.index("move of the last week")] = 0.3
        return cls(ByHorizon(*weights), 1.12)


def size_labels(wording: Wording) -> list[tuple[str, str]]:
    plain = wording.vocabulary.terms[: wording.vocabulary.plain_terms]
    return [
        *(("measure", name) for name in MEASURES),
        *(("event", event.name) for event in wording.events),
        *(("term", term) for term in plain),
    ]


def size_factors(weights: Array, features: SizeFeatures) -> Array:
    """Expected moves over volatilities, one for each row."""
    return np.asarray(np.exp(features.times(weights).clip(*_FACTOR_RANGE)))


def fit_size(
    features: SizeFeatures,
    surprises: Array,
    row_weights: Array,
    wording: Wording,
    centre: Array,
    steadiness: float,
) -> Array:
    """Weights whose `size_factors` are proportional to the size of `surprises`, which are in volatilities.

    It maximises the likelihood of a Laplace distribution, which heavy tails upset less than a normal one. Weights
    are drawn toward `centre`, those of prices as by `steadiness` stock-days.
    """
    ridge = np.array([_RIDGES[kind] for kind, _ in size_labels(wording)])
    ridge[1 : 1 + len(_OF_PRICES)] = steadiness
    sizes, news_t = np.minimum(np.abs(surprises), _LARGEST_MOVE), features.news.T.tocsr()
    squares = np.einsum("i,ij,ij->j", row_weights, features.measures, features.measures)
    curvature = np.concatenate([squares, news_t.power(2) @ row_weights])

    def loss(weights: Array) -> tuple[float, Array]:
        log_scales = features.times(weights)
        ratios = sizes * np.exp(-log_scales.clip(-5, 5))
        by_row = row_weights * (1 - ratios)
        on_measures = by_row.astype(features.measures.dtype, copy=False) @ features.measures
        return row_weights @ (log_scales + ratios), np.concatenate([on_measures, news_t @ by_row])

    return minimise_with_ridge(loss, centre, ridge, curvature, _ITERATIONS)


def _measures(inputs: Inputs, forecasts: MarketAndOwn) -> Iterator[Array | float]:
    """Each of `MEASURES` in turn, as days × stocks or a shape that broadcasts to that."""
    exposures, stories = inputs.exposures, inputs.stories
    shape, usual, mentions = exposures.volatility.shape, stories.usual_mentions, stories.mentions
    is_fresh = ~(stories.mornings.ages[mentions.article] > FRESH_HOURS)
    news, fresh_news = (
        np.bincount(stories.cells, weight, usual.size).reshape(shape)
        for weight in (mentions.weight, mentions.weight * is_fresh)
    )
    level = np.log(exposures.volatility / _TYPICAL_VOLATILITY)
    known = np.isfinite(level).sum(axis=1, keepdims=True)
    overall = np.nansum(level, axis=1, keepdims=True) / np.maximum(known, 1)
    yield 1.0
    yield from np.moveaxis(exposures.swings, -1, 0)
    yield level - overall
    yield overall
    yield np.minimum(exposures.market / exposures.volatility, 1) - 0.6
    yield np.abs(exposures.trends[..., PREVIOUS_RETURN])
    yield np.abs(exposures.trends[..., PREVIOUS_GAP])
    yield np.minimum(news, 1)
    yield np.log1p(news)
    yield np.maximum(np.log((news + 1) / (usual + 1)), 0)
    yield np.log1p(fresh_news / (1 + usual))
    yield np.log1p(usual)
    yield np.abs(forecasts.market) / exposures.volatility
    yield np.log1p(np.abs(forecasts.own) / exposures.volatility)


def _news(stories: Stories) -> sparse.csr_array:
    """Whether each event and each term occurs, from 0 to 1. The side of the name says nothing of size."""
    weights = mention_weights(stories)
    if stories.witnesses is not None:
        # As for direction, an event has the say, so that a stray word never makes its stock look calm.
        weights *= ~stories.has_event
    terms = stories.by_cell(stories.mentions.terms.multiply(weights[:, None]).tocsr())
    if stories.mentions.events.shape[1]:
        half = terms.shape[1] // 2
        terms = terms[:, :half] + terms[:, half:]
    features = sparse.hstack([stories.by_cell(stories.events), terms], format="csr")
    features.data = np.minimum(features.data, 1)
    return features


# The adjustments for the earnings calendar and for quotes.

INTERVAL = 0.8
# The mean size of a reaction to a report, in deviations. It counts as this many of a stock's own.
_USUAL_REACTION, _USUAL_REPORTS = 2.2, 3
_ADJUSTMENT_RANGE = np.log(0.2), np.log(8.0)
_ADJUSTMENT_RIDGE = 30.0
# The width, in logs, over which the loss's corner is rounded.
_ROUNDING = 0.05

# Each measure with its prior weights, from close to close and from open to close.
PRIOR_WEIGHTS = {
    "calendar": {
        "reported overnight": (0.9, 0.6),
        "the same, times how far it answered earlier reports": (0.6, 0.3),
        "the same, times what the news already raised": (-0.7, -0.7),
        "reported the day before": (0.1, 0.1),
        "reports tonight": (0.0, 0.0),
        "no report is near": (0.0, 0.0),
        "no report is near, times what the news raised": (-0.1, -0.1),
    },
    "quotes": {
        "other stocks have quotes": (-0.12, 0.0),
        "the market has moved far": (0.1, 0.1),
        "it has a quote": (0.0, 0.0),
        "it has a quote, times what was already raised": (-0.4, -0.1),
        "its quote has moved far": (0.2, 0.25),
    },
}
PRIOR_WEIGHTS["baseline"] = {
    "always": (-0.05, -0.2),
    **dict(zip(SWINGS, [(0.4, 0.4), (0.3, 0.3), (0.0, 0.0), (0.0, 0.0)], strict=True)),
    **PRIOR_WEIGHTS["calendar"],
}


class Measures(NamedTuple):
    """`values` has a row for each stock-day that `where` (days × stocks) marks. The others are not adjusted."""

    where: NDArray[np.bool_]
    values: Array

    @classmethod
    def of(cls, where: NDArray[np.bool_], *columns: Array | NDArray[np.bool_]) -> "Measures":
        return cls(where, np.nan_to_num(np.column_stack(columns).astype(float, copy=False), copy=False))

    def adjust(self, moves: Array, weights: Array) -> Array:
        if not len(self.values):
            return moves
        adjusted = moves.copy()
        adjusted[self.where] *= np.exp((self.values @ weights).clip(*_ADJUSTMENT_RANGE))
        return adjusted


def calendar_measures(
    reports: ReportDays, volatility: Array, moves: Array, where: NDArray[np.bool_]
) -> Measures:
    """`moves` are the expected moves so far."""
    overnight, tonight, day_before, _, count, reaction = (values[where] for values in reports)
    deviation, raised = volatility[where], np.log(moves[where] / volatility[where]).clip(0)
    own_reaction = (count * reaction / (_USUAL_REACTION * deviation) + _USUAL_REPORTS) / (
        count + _USUAL_REPORTS
    )
    quiet = (reports.in_calendar & ~(reports.overnight | reports.day_before))[where]
    columns = (
        overnight,
        overnight * np.log(own_reaction),
        overnight * raised,
        day_before,
        tonight,
        quiet,
        quiet * raised,
    )
    return Measures.of(where, *columns)


def quote_measures(update: QuoteUpdate, exposures: Exposures, gap: Array, moves: Array) -> Measures:
    """`gap` is the news forecast's part beyond the market's."""
    where = update.coverage > 0
    market, peers, own, seen, coverage = (values[where] for values in update)
    deviation = exposures.volatility[where]
    return Measures.of(
        where,
        coverage,
        np.log1p(np.abs(market) / deviation),
        seen,
        seen * np.log(moves[where] / deviation).clip(0),
        seen * np.log1p(np.abs(gap[where] + peers + own) / deviation),
    )


def baseline_measures(reports: ReportDays, exposures: Exposures) -> Measures:
    """Of prices and the calendar alone, to adjust the volatility. A backtest sets the model's sizes against these."""
    volatility = exposures.volatility
    where = np.isfinite(volatility)
    calendar = calendar_measures(reports, volatility, volatility, where).values
    columns = (np.ones((len(calendar), 1)), exposures.swings[where], calendar)
    return Measures(where, np.concatenate(columns, axis=1, dtype=exposures.precision))


@dataclass(frozen=True)
class SizeAdjustments:
    """Each follows its entry of `PRIOR_WEIGHTS`."""

    calendar: ByHorizon[Array]
    quotes: ByHorizon[Array]
    baseline: ByHorizon[Array]

    @classmethod
    def prior(cls) -> "SizeAdjustments":
        by_horizon = {name: np.transpose(list(weights.values())) for name, weights in PRIOR_WEIGHTS.items()}
        return cls(**{name: ByHorizon(*weights) for name, weights in by_horizon.items()})

    @classmethod
    def load(cls, arrays: Arrays) -> "SizeAdjustments":
        return cls(**{name: ByHorizon(*arrays[f"size_{name}"]) for name in PRIOR_WEIGHTS})

    def arrays(self) -> Arrays:
        return {f"size_{name}": np.stack(weights) for name, weights in vars(self).items()}


def fit_adjustment(measures: Measures, misses: Array, day_weights: Array, centre: Array) -> Array:
    """A quantile regression, drawn toward `centre`. `misses` (days × stocks) are errors in half widths."""
    weights = np.broadcast_to(day_weights[:, None], misses.shape)[measures.where]
    logs = np.log(np.maximum(np.abs(misses[measures.where]), 1e-6))
    used = np.isfinite(logs) & (weights > 0)
    # Rows that are not used weigh nothing, which spares a copy of the others.
    values, logs, weights = measures.values, np.where(used, logs, 0), weights * used

    def loss(coefficients: Array) -> tuple[float, Array]:
        beyond = logs - values @ coefficients.astype(values.dtype)
        pinball = _ROUNDING * np.logaddexp(0, beyond / _ROUNDING) - (1 - INTERVAL) * beyond
        slopes = weights * (special.expit(beyond / _ROUNDING) - (1 - INTERVAL))
        return float(weights @ pinball), -(slopes.astype(values.dtype, copy=False) @ values)

    curvature = np.einsum("i,ij,ij->j", weights, values, values)
    return minimise_with_ridge(loss, centre, _ADJUSTMENT_RIDGE, curvature)
