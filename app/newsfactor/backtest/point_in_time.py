"""Forecasts a span without knowing which tickers will pass to other companies.

Loaded prices leave out every earlier holder of a reused ticker. In a backtest that would be hindsight: the
companies that were about to fail or be bought would be missing from the days on which they still traded.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import date

import pandas as pd

from newsfactor.dataset.loading import Dataset
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.model import Model
from newsfactor.model.span_forecast import ForecastWithEvents, forecast_span


def known_before(dataset: Dataset, day: date) -> Dataset:
    return replace(dataset, prices=dataset.prices.known_on(trading_calendar().previous_day(day)))


def forecast_as_known(model: Model, dataset: Dataset, first: date, last: date) -> ForecastWithEvents:
    """In parts, each beginning on the morning after a reuse showed. A model keeps to the holders that it knows."""
    calendar = trading_calendar()
    known_from = max(first, calendar.next_day(model.metadata.stocks_as_of))
    shown = {calendar.next_day(day) for day, ticker in dataset.prices.reuses() if ticker in model.tickers}
    later_starts = sorted(day for day in shown if known_from < day <= last)
    ends = [*map(calendar.previous_day, later_starts), last]
    return joined(
        [
            forecast_span(model, known_before(dataset, max(start, known_from)), start, end)
            for start, end in zip([first, *later_starts], ends, strict=True)
        ]
    )


def joined(spans: Sequence[ForecastWithEvents]) -> ForecastWithEvents:
    """Spans can differ in their stocks and terms. The joined frames hold NaN where one lacks any."""
    if len(spans) == 1:
        return spans[0]
    names = [part.name for part in fields(ForecastWithEvents)]
    return ForecastWithEvents(**{name: pd.concat([getattr(span, name) for span in spans]) for name in names})
