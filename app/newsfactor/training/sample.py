"""The days, stocks and terms of one training run."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.dataset.loading import Dataset, with_warm_up
from newsfactor.errors import InputError
from newsfactor.market.exposures import MIN_PRICE_DAYS, TRENDS, Exposures, Returns, past_exposures
from newsfactor.market.records import Stock
from newsfactor.market.tickers import is_index
from newsfactor.model.formula import Array
from newsfactor.model.plan import Plan, Span
from newsfactor.news.corpus import Mornings
from newsfactor.news.counting import Reading, Signs, TermCounter
from newsfactor.news.direction import Lexicon
from newsfactor.news.intensities import (
    Baseline,
    Features,
    article_weights,
    intensities,
    morning_counts,
    past_baselines,
)
from newsfactor.news.lexicon import THEMES
from newsfactor.news.vocabulary import Vocabulary, choose_vocabulary

Days = NDArray[np.bool_]

MIN_TRAINING_DAYS = 40
MIN_VALIDATION_DAYS = 10
_WARM_UP_MORNINGS = Features().min_baseline_days


@dataclass
class Sample:
    """Arrays run over all days, warm-up included. `train` and `validation` mark those that can be used."""

    plan: Plan
    stocks: list[Stock]
    mornings: Mornings
    returns: Returns
    exposures: Exposures
    train: Days
    validation: Days
    vocabulary: Vocabulary
    lexicon: Lexicon
    _readings: dict[Signs, Reading] = field(default_factory=dict, init=False)

    @property
    def final(self) -> Days:
        """The days that the saved model is fitted on."""
        return self.train | self.validation if self.plan.refit else self.train

    @property
    def last_day(self) -> int:
        return int(np.flatnonzero(self.validation)[-1])

    def reading(self, signs: Signs) -> Reading:
        if signs not in self._readings:
            self._readings[signs] = TermCounter(self.vocabulary, self.lexicon).read(
                self.mornings.tokens, signs
            )
        return self._readings[signs]

    def with_untimed_weight(self, features: Features) -> Features:
        ages = self.mornings.ages[self.train[self.mornings.day]]
        weights = article_weights(ages[~np.isnan(ages)], features)
        return features.model_copy(update={"untimed_weight": float(weights.mean()) if len(weights) else 1.0})

    def intensities(self, features: Features) -> tuple[Array, Baseline]:
        """y for every day, and the last day's baseline, for the model to save."""
        counts = morning_counts(self.mornings, self.reading(features.signs).terms, features)
        volumes = self.mornings.volumes
        baselines = past_baselines(counts, volumes, features)
        last = Baseline(*(np.array(part[self.last_day]) for part in baselines))
        return intensities(counts, volumes, baselines, features), last

    def last_exposures(self) -> Exposures:
        """Each stock's last known values, or the median stock's."""
        volatility, market = (
            pd.DataFrame(values[: self.last_day + 1]).ffill().iloc[-1] for values in self.exposures[:2]
        )
        return Exposures(
            volatility.fillna(volatility.median()).to_numpy(),
            market.fillna(market.median()).to_numpy(),
            np.zeros((len(self.stocks), len(TRENDS))),
        )


def draw_sample(dataset: Dataset, plan: Plan, words: int, pairs: int) -> Sample:
    if plan.validation.first <= plan.train.last:
        raise InputError(
            f"the validation span {plan.validation} must begin after the training span {plan.train}"
        )
    days = with_warm_up(plan.train.first, plan.validation.last)
    mornings = dataset.corpus.mornings(days, plan.window)
    stocks = _universe(dataset, plan.train)
    returns = Returns.of(dataset.prices, days, [stock.ticker for stock in stocks])
    exposures = past_exposures(returns)

    news, priced = mornings.volumes > 0, np.isfinite(returns.close_to_close).any(axis=1)
    history = past_baselines(np.zeros((len(days), 0)), mornings.volumes, Features()).days
    usable = (
        news
        & (history >= _WARM_UP_MORNINGS)
        & np.isfinite(returns.close_to_close + exposures.market).any(axis=1)
    )
    chosen = []
    for name, span, needed in (
        ("training", plan.train, MIN_TRAINING_DAYS),
        ("validation", plan.validation, MIN_VALIDATION_DAYS),
    ):
        inside = _inside(days, span)
        if (inside & usable).sum() < needed:
            raise InputError(
                f"too little data: the {name} span {span} has {(inside & usable).sum()} usable days and {needed} "
                f"are needed. Of its {inside.sum()} trading days, {(inside & news).sum()} have news before the "
                f"cutoff and {(inside & priced).sum()} have returns. A usable day has both, after "
                f"{_WARM_UP_MORNINGS} earlier days of each; `newsfactor status` shows what is stored"
            )
        chosen.append(inside & usable)
    train, validation = chosen
    themes = {} if plan.preset == "paper" else THEMES
    vocabulary = choose_vocabulary(mornings.tokens.select(train[mornings.day]), stocks, words, pairs, themes)
    if not vocabulary.words:
        raise InputError(
            f"too little data: the news of {plan.train} holds nothing but stop words and numbers"
        )
    return Sample(
        plan, stocks, mornings, returns, exposures, train, validation, vocabulary, Lexicon.english()
    )


def _inside(days: list[date], span: Span) -> Days:
    return np.array([span.first <= day <= span.last for day in days], bool)


def _universe(dataset: Dataset, span: Span) -> list[Stock]:
    """The listed stocks, or all that have prices if none are listed, less those with too few returns."""
    returns = dataset.prices.close_to_close().loc[pd.Timestamp(span.first) : pd.Timestamp(span.last)].count()
    candidates = dataset.stocks or [Stock(ticker) for ticker in returns.index]
    stocks = [
        stock
        for stock in candidates
        if not is_index(stock.ticker) and returns.get(stock.ticker, 0) >= MIN_PRICE_DAYS
    ]
    if not stocks:
        raise InputError(
            f"too little data: no {'listed ' if dataset.stocks else ''}stock has {MIN_PRICE_DAYS} daily returns "
            f"in the training span {span}; add prices with `newsfactor import prices`"
        )
    return sorted(stocks)
