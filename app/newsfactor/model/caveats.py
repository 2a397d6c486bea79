"""What a forecast should admit about its model and its input."""

from collections.abc import Iterator

import numpy as np

from newsfactor.caveat import Caveat
from newsfactor.market.exposures import MIN_PRICE_DAYS
from newsfactor.model.history import History
from newsfactor.model.model import Model
from newsfactor.news.corpus import Mornings
from newsfactor.news.counting import Reading
from newsfactor.news.intensities import or_saved

STALE_AFTER_DAYS = 365
# A wire's Monday has twice the articles of its Tuesday, and that is still ordinary.
UNUSUAL_VOLUME = 4


def caveats(model: Model, morning: Mornings, reading: Reading, history: History) -> Iterator[Caveat]:
    yield from _about_model(model, morning)
    yield from _about_history(model, history)
    yield from _about_news(model, morning, reading, history)


def _about_model(model: Model, morning: Mornings) -> Iterator[Caveat]:
    day, metadata = morning.days[0], model.metadata
    if metadata.synthetic:
        yield Caveat(
            "synthetic_model", "The model was trained on synthetic data and says nothing about markets."
        )
    if (day - metadata.seen_until).days > STALE_AFTER_DAYS:
        yield Caveat(
            "stale_model",
            f"The model was trained on data to {metadata.seen_until}; companies, tickers and the wording of news "
            "have changed since. Train one on recent data.",
        )
    elif day <= metadata.seen_until:
        yield Caveat(
            "in_sample",
            f"The model was trained on data to {metadata.seen_until}, so its forecast for {day} is hindsight.",
        )


def _about_history(model: Model, history: History) -> Iterator[Caveat]:
    features, exposures = model.features, history.exposures
    if history.baseline.days < features.min_baseline_days:
        yield Caveat(
            "short_history",
            f"Only {history.baseline.days:.0f} of the previous {features.baseline_days} trading days have stored "
            f"news and {features.min_baseline_days} are needed, so the baseline saved in the model was used.",
        )
    if not model.weights.stock_terms:
        return
    unknown = int(np.isnan(exposures.volatility).sum())
    if unknown:
        yield Caveat(
            "short_price_history",
            f"{unknown} of {len(model.tickers)} stocks have fewer than {MIN_PRICE_DAYS} recent daily returns, so "
            "the volatility and beta saved in the model were used for them, and no price trend.",
        )
    if unknown < len(model.tickers) > 1 and not exposures.trends[:, 0].any():
        yield Caveat(
            "stale_prices", "The previous trading day's returns are not stored, so they were left out."
        )


def _about_news(model: Model, morning: Mornings, reading: Reading, history: History) -> Iterator[Caveat]:
    if untimed := int(np.isnan(morning.ages).sum()):
        yield Caveat(
            "untimed_articles",
            f"{untimed} of {len(morning.ages)} articles have no time. They were taken to be from before the "
            "cutoff, at the weight of an average training article.",
        )
    usual = float(or_saved(history.baseline, model.saved_baseline, model.features).articles)
    volume = len(morning.ages)
    if not usual / UNUSUAL_VOLUME <= volume <= usual * UNUSUAL_VOLUME:
        yield Caveat(
            "thin_morning" if volume < usual else "thick_morning",
            f"This morning has {volume} articles where {usual:.0f} are usual. Accuracy and probabilities were "
            "measured on usual mornings.",
        )
    if not reading.terms.nnz and not (model.weights.stock_terms and len(reading.mentions.stock)):
        signed = (
            "" if model.features.signs == "none" else " together with a direction, such as rising or falling"
        )
        yield Caveat(
            "no_known_terms",
            f"No article has a term that the model knows{signed}, so this forecast says nothing about the news.",
        )
