"""Forecasts for a run of days at once, each from what was known at its cutoff."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from newsfactor.dataset.loading import Dataset, with_warm_up
from newsfactor.errors import InputError
from newsfactor.market.exposures import Exposures, Returns, past_exposures
from newsfactor.model.formula import Array, own_news_features
from newsfactor.model.model import Model
from newsfactor.model.results import SpanForecast
from newsfactor.news.corpus import Mornings
from newsfactor.news.counting import Reading
from newsfactor.news.intensities import Baseline, intensities, morning_counts, or_saved, past_baselines


class Outputs(NamedTuple):
    """Each has an axis of days, after the axis of horizons in `log_returns`."""

    y: Array
    log_returns: Array
    probability_up: Array


def evaluate(
    model: Model, mornings: Mornings, reading: Reading, baseline: Baseline, exposures: Exposures
) -> Outputs:
    """The one path from read articles to forecasts, for the service and for backtests alike."""
    counts = morning_counts(mornings, reading.terms, model.features)
    y = intensities(
        counts, mornings.volumes, or_saved(baseline, model.saved_baseline, model.features), model.features
    )
    weights, own_news = model.weights, sparse.csr_array((0, 0))
    exposures = exposures.or_saved(model.saved_exposures)
    if weights.stock_terms:
        own_news = own_news_features(
            reading.mentions, mornings.day, len(y), weights.stock_terms.usual_mentions
        )
    log_returns = weights.log_returns(y, own_news, exposures)
    return Outputs(y, log_returns, weights.probability_up(log_returns[0], exposures))


def forecast_span(model: Model, dataset: Dataset, first: date, last: date) -> SpanForecast:
    days = with_warm_up(first, last)
    if not days or days[-1] < first:
        raise InputError(f"there is no trading day from {first} to {last}")
    mornings = dataset.corpus.mornings(days, model.window)
    reading = model.counter.read(mornings.tokens, model.features.signs)
    baselines = past_baselines(
        morning_counts(mornings, reading.terms, model.features), mornings.volumes, model.features
    )
    exposures = past_exposures(Returns.of(dataset.prices, days, model.tickers))
    outputs = evaluate(model, mornings, reading, baselines, exposures)
    without_news = model.weights.without_news(exposures.or_saved(model.saved_exposures))

    stocks = len(model.tickers)
    article, stock = np.divmod(np.unique(reading.mentions.article * stocks + reading.mentions.stock), stocks)
    mentions = np.bincount(mornings.day[article] * stocks + stock, minlength=len(days) * stocks)
    index = pd.DatetimeIndex(days).as_unit("s")
    wanted = (index >= pd.Timestamp(first)) & (mornings.volumes > 0)

    def frame(values: Array, columns: tuple[str, ...] = model.tickers) -> pd.DataFrame:
        return pd.DataFrame(values[wanted], index[wanted], list(columns))

    return SpanForecast(
        log_return=frame(outputs.log_returns[0]),
        open_to_close_log_return=frame(outputs.log_returns[1]),
        probability_up=frame(outputs.probability_up),
        intensities=frame(outputs.y, model.terms),
        mentions=frame(mentions.reshape(len(days), stocks).astype(float)),
        log_return_without_news=frame(without_news[0]),
        open_to_close_log_return_without_news=frame(without_news[1]),
    )
