"""Learns what the earnings calendar and quotes do to expected moves, from the same days as the sizes from news."""

from typing import NamedTuple

import numpy as np

from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.inputs import Array
from newsfactor.model.outlook import Outlook
from newsfactor.model.size_adjustments import (
    INTERVAL,
    Measures,
    SizeAdjustments,
    baseline_measures,
    fit_adjustment,
)
from newsfactor.training.sample import Sample


class Stages(NamedTuple):
    """The tested days' forecasts, with the calendar and then with quotes too."""

    with_calendar: Outlook
    with_quotes: Outlook


def fit_adjustments(sample: Sample, from_news: Outlook, day_weights: Array) -> tuple[SizeAdjustments, Stages]:
    start = sample.prior.model.weights.adjustments if sample.prior else SizeAdjustments.load({})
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
    return SizeAdjustments(calendar, quotes, baseline), Stages(
        with_calendar, updated.resized(measures, quotes)
    )
