"""Learns how far returns fall from their forecasts: expected moves, the interval, and probabilities."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.forecasting import Draft, Sums
from newsfactor.model.inputs import Array
from newsfactor.model.move_size import (
    INTERVAL,
    MEASURES,
    Measures,
    MoveSize,
    SizeAdjustments,
    baseline_measures,
    fit_adjustment,
    fit_size,
    size_factors,
)
from newsfactor.model.parts import PARTS
from newsfactor.model.probability import (
    ProbabilityModel,
    fit_probability,
    fit_with_quotes,
)
from newsfactor.training.outcome import PresetFit
from newsfactor.training.sample import Sample

# In expected moves. One stock that halves would otherwise widen them all.
_LARGEST_MISS = 10.0
# What a prior says counts as much as this many days. Without one, typical values count as the second.
_PRIOR_DAYS, _UNTAUGHT_DAYS = 120, 10
# About that of a measure of prices, which turns stock-days into the units of a ridge.
_PRICE_VARIANCE = 0.1
_FEWEST_TESTED_DAYS = 40
_STOCK_DAYS_AT_ONCE = 2_000_000


class Stages(NamedTuple):
    """The tested days' forecasts, with the calendar and then with quotes too."""

    with_calendar: Draft
    with_quotes: Draft


class Spread(NamedTuple):
    """The forecasts in `stages` are NaN on the days that were not learned from."""

    size: MoveSize
    adjustments: SizeAdjustments
    probability: ProbabilityModel
    stages: Stages


def for_spread(sample: Sample, outcome: PresetFit) -> PresetFit:
    """With enough days of forecasts to learn sizes from, and without y, which is large and has no more use."""
    if np.count_nonzero(outcome.day_weights) < _FEWEST_TESTED_DAYS:
        outcome = _with_training_days(sample, outcome)
    return replace(outcome, inputs=replace(outcome.inputs, y=np.zeros((len(outcome.inputs.y), 0))))


def fit_spread(sample: Sample, outcome: PresetFit) -> Spread:
    """`outcome` is from `for_spread`."""
    volatility, tested = sample.exposures.volatility, outcome.day_weights > 0
    cell_weights = np.broadcast_to(outcome.day_weights[:, None], volatility.shape)
    # Without a refit the validation days stay out of every weight, unless no other day was tested.
    fit_days = tested & sample.final if (tested & sample.final).any() else tested
    start = sample.prior.size if sample.prior else MoveSize.prior(sample.wording).weights
    # Stocks are calm or wild together, so a few weeks say little of how prices foretell size, or of its level.
    start_days = _PRIOR_DAYS if sample.prior else _UNTAUGHT_DAYS
    start_share = start_days / (start_days + outcome.day_weights.sum())

    def fit(forecast: Array, returns: Array, centre: Array) -> Array | None:
        surprises = ((returns - forecast) / volatility).ravel()
        rows = np.flatnonzero(np.isfinite(surprises) & np.repeat(fit_days, volatility.shape[1]))
        if not len(rows):
            return None
        steadiness = _PRICE_VARIANCE * start_days * volatility.shape[1]
        known = outcome.tested.size_features(outcome.inputs, rows)
        return fit_size(
            known, surprises[rows], cell_weights.ravel()[rows], sample.wording, centre, steadiness
        )

    fitted = on_each(fit, outcome.tested.total, sample.returns, start)

    def levelled(weights: Array | None, forecast: Array, returns: Array, centre: Array) -> Array:
        if weights is None:
            return centre
        surprises, row_weights = ((returns - forecast) / volatility).ravel(), cell_weights.ravel()
        # The fit gives the mean absolute move, and the expected move is a standard deviation.
        rows = np.flatnonzero(np.isfinite(surprises))
        factors, start_factors = _size_factors(outcome, [weights, centre])[:, rows]
        squares = np.minimum((surprises[rows] / factors) ** 2, _LARGEST_MISS**2)
        own_level = np.log(max(np.average(squares, weights=row_weights[rows]), 1e-6)) / 2
        start_level = np.median(np.log(start_factors / factors))
        weights[MEASURES.index("always")] += own_level + start_share * (start_level - own_level)
        return weights

    weights = on_each(levelled, fitted, outcome.tested.total, sample.returns, start)
    moves = ByHorizon(
        *(volatility * each.reshape(volatility.shape) for each in _size_factors(outcome, weights))
    )
    from_news = Draft.from_news(outcome.inputs, outcome.tested, moves)
    adjustments, stages = fit_adjustments(sample, from_news, outcome.day_weights * fit_days)

    half_width = _half_width(sample, from_news, cell_weights)
    del from_news, moves
    if sample.prior:
        half_width += start_share * (sample.prior.model.weights.size.half_width - half_width)
    probability = _probability_model(sample, stages, cell_weights, start_share)
    return Spread(MoveSize(weights, half_width), adjustments, probability, stages)


def fit_adjustments(sample: Sample, from_news: Draft, day_weights: Array) -> tuple[SizeAdjustments, Stages]:
    """What the earnings calendar and quotes do to expected moves, from the same days as the sizes from news."""
    start = sample.prior.model.weights.adjustments if sample.prior else SizeAdjustments.prior()
    if sample.plan.preset == "paper":
        return start, Stages(from_news, from_news)

    def misses(forecasts: ByHorizon[Array], moves: ByHorizon[Array]) -> ByHorizon[Array]:
        return on_each(
            lambda returns, forecast, move: (returns - forecast) / move, sample.returns, forecasts, moves
        )

    def half_width(errors: Array) -> float:
        known = np.abs(errors[np.isfinite(errors) & (day_weights > 0)[:, None]])
        return float(np.quantile(known, INTERVAL)) if len(known) else 1.0

    half_widths = on_each(half_width, misses(from_news.log_returns, from_news.moves))

    def fit(measures: Measures, errors: ByHorizon[Array], centres: ByHorizon[Array]) -> ByHorizon[Array]:
        return on_each(
            lambda each, width, centre: fit_adjustment(measures, each / width, day_weights, centre),
            errors,
            half_widths,
            centres,
        )

    def fit_baseline() -> ByHorizon[Array]:
        # Its measures are the largest table of a run, so they are made first, and only for the days that count.
        volatility = np.where(day_weights[:, None] > 0, sample.exposures.volatility, np.nan)
        measures = baseline_measures(sample.report_days, sample.exposures._replace(volatility=volatility))
        errors = misses(from_news.sums.without_news, ByHorizon(volatility, volatility))
        return fit(measures, errors, start.baseline)

    baseline = fit_baseline()
    measures = from_news.calendar_measures(sample.report_days)
    calendar = fit(measures, misses(from_news.log_returns, from_news.moves), start.calendar)
    with_calendar = from_news.resized(measures, calendar)

    updated = with_calendar.with_quotes(with_calendar.believable(sample.quotes, sample.report_days))
    measures = updated.quote_measures()
    quotes = fit(measures, misses(updated.log_returns, updated.moves), start.quotes)
    with_quotes = updated.resized(measures, quotes)
    return SizeAdjustments(calendar, quotes, baseline), Stages(with_calendar, with_quotes)


def _half_width(sample: Sample, draft: Draft, cell_weights: Array) -> float:
    errors = sample.returns.close_to_close - draft.log_returns.close_to_close
    misses = np.abs(errors) / draft.moves.close_to_close
    known = np.isfinite(misses)
    return float(np.quantile(misses[known], INTERVAL, weights=cell_weights[known], method="inverted_cdf"))


def _size_factors(outcome: PresetFit, weights: Sequence[Array]) -> Array:
    """A row for each of `weights`, and a column for each stock-day. The features of all at once would be huge."""
    cells = outcome.inputs.exposures.volatility.size
    factors = np.empty((len(weights), cells))
    for first in range(0, cells, _STOCK_DAYS_AT_ONCE):
        rows = np.arange(first, min(first + _STOCK_DAYS_AT_ONCE, cells))
        features = outcome.tested.size_features(outcome.inputs, rows)
        factors[:, rows] = [size_factors(each, features) for each in weights]
        del features
    return factors


def _probability_model(
    sample: Sample, stages: Stages, cell_weights: Array, priors_share: float
) -> ProbabilityModel:
    start = sample.prior.model.weights.probability if sample.prior else ProbabilityModel.prior(0.0)
    news, quotes = stages
    support = news.support(sample.wording)
    (slope, doubts), (open_to_close_slope, _) = on_each(
        lambda forecast, move, returns: fit_probability(
            forecast / move, returns, support, cell_weights, start.doubts
        ),
        news.log_returns,
        news.moves,
        sample.returns,
    )
    if sample.prior:
        slope += priors_share * (start.slopes.close_to_close - slope)
    probability = replace(start, slopes=ByHorizon(slope, open_to_close_slope), doubts=doubts)
    if not quotes.has_quote.any():
        return probability
    forecasts = quotes.log_returns.close_to_close / quotes.moves.close_to_close
    support = quotes.support(sample.wording)
    return fit_with_quotes(probability, forecasts, sample.returns.close_to_close, support, cell_weights)


def _with_training_days(sample: Sample, outcome: PresetFit) -> PresetFit:
    """Two or three weeks may all be holidays or all be earnings, which misleads more than errors in sample do."""
    days = sample.train | sample.validation
    sums = Sums.of(((PARTS[name], weights) for name, weights in outcome.parts.items()), outcome.inputs)
    total = on_each(lambda forecast: np.where(days[:, None], forecast, np.nan), sums.total)
    return replace(outcome, tested=replace(sums, total=total), day_weights=days.astype(float))
