"""The days, stocks and terms of one training run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.dataset.known_at_cutoff import (
    LastQuotes,
    ReportDays,
    Standing,
    in_mornings,
    last_quotes,
    report_days,
)
from newsfactor.dataset.loading import WARM_UP_DAYS, Dataset, StoredData, with_warm_up
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import MIN_PRICE_DAYS, Exposures, Returns, past_exposures, returns_of
from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.market.records import Stock, is_index
from newsfactor.messages import option
from newsfactor.model.inputs import Array, Inputs, Loadings, Stories
from newsfactor.model.metadata import Plan, Span
from newsfactor.model.model import Model, Saved
from newsfactor.model.trust import Claims, stories_of
from newsfactor.model.wording import Wording
from newsfactor.news.habits import fresh_reports, morning_habits, past_habits
from newsfactor.news.mornings import Mornings, place_in_mornings
from newsfactor.news.reading import in_batches
from newsfactor.news.terms.intensities import (
    Baseline,
    Features,
    article_weights,
    counts_of_batches,
    intensities,
    past_baselines,
    volume_factor,
)
from newsfactor.training.prior import Prior
from newsfactor.training.reading import Readings, read_for_training, with_publishers

Days = NDArray[np.bool_]

MIN_TRAINING_DAYS = 40
# A prior has done most of the learning, so three months of news are enough to begin with.
MIN_TRAINING_DAYS_WITH_PRIOR = 20
MIN_VALIDATION_DAYS = 10
_WARM_UP_MORNINGS = Features().min_baseline_days
_RECENT_DAYS = 250
_TERMS_AT_ONCE = 2048
MANY_STOCK_DAYS, _DAYS_AT_ONCE = 4_000_000, 150

_VALIDATION_SHARE = 0.2
# The first close gives no return, and the days after it only build the baselines.
_WARM_UP = MIN_PRICE_DAYS + 1


@dataclass(frozen=True)
class Sample:
    """Arrays run over all days, warm-up included. `train` and `validation` mark those that can be used.

    `returns` are NaN on the days when a stock is not listed.
    """

    plan: Plan
    stocks: list[Stock]
    mornings: Mornings
    returns: Returns
    exposures: Exposures
    standing: Standing
    quotes: LastQuotes
    report_days: ReportDays
    train: Days
    validation: Days
    wording: Wording
    readings: Readings
    prior: Prior | None

    @property
    def final(self) -> Days:
        """The days that the saved model is fitted on."""
        return self.train | self.validation if self.plan.refit else self.train

    @property
    def last_day(self) -> int:
        return int(np.flatnonzero(self.validation)[-1])

    def with_untimed_weight(self, features: Features) -> Features:
        ages = self.mornings.ages[self.train[self.mornings.day]]
        weights = article_weights(ages[~np.isnan(ages)], features)
        return features.model_copy(update={"untimed_weight": float(weights.mean()) if len(weights) else 1.0})

    def usual_volumes(self, features: Features) -> Baseline:
        """Each day's baseline without its terms."""
        volumes = self.mornings.volumes
        return past_baselines(np.zeros((len(volumes), 0)), volumes, features)

    def intensities(self, features: Features) -> Array:
        table, volumes = self._counts(features), self.mornings.volumes
        for counts in _by_terms(table):
            counts[:] = intensities(counts, volumes, past_baselines(counts, volumes, features), features)
        return table

    def inputs(self, features: Features, loadings: Loadings, trust: Array | None = None) -> Inputs:
        # The stories take much memory to make, so y comes after them.
        stories = self.stories(features, trust)
        return Inputs(self.intensities(features), self.exposures, loadings, stories)

    def stories(self, features: Features, trust: Array | None) -> Stories:
        usual, fullness = self._usual_mentions(features), self._fullness(features)
        return stories_of(self.wording, trust, self.mornings, self.readings, usual, fullness, self.exposures)

    def claims(self, features: Features) -> Claims:
        expected = self._usual_mentions(features) * self._fullness(features)[:, None]
        return Claims(self.wording, self.mornings, self.readings.mentions, expected, self.exposures)

    def fresh_reports(self) -> float | None:
        """A morning's, over the last year or so. None for a model that does not look for them."""
        if not self.wording.rules:
            return None
        daily = fresh_reports(self.mornings, self.readings.reports)
        return float(daily[self.train | self.validation][-_RECENT_DAYS:].mean())

    def saved(self, features: Features) -> Saved:
        """The last day's history. A stock without exposures has its last known ones, or the median stock's."""
        last = [pd.DataFrame(values[: self.last_day + 1]).ffill().iloc[-1] for values in self.exposures[:2]]
        return Saved(
            self._last_baseline(features),
            Exposures.without_history(*(values.fillna(values.median()).to_numpy() for values in last)),
            self._usual_mentions(features)[self.last_day],
        )

    def _fullness(self, features: Features) -> Array:
        return 1 / volume_factor(self.mornings.volumes, self.usual_volumes(features), features)

    def _counts(self, features: Features) -> Array:
        return counts_of_batches(self.mornings, self.readings.terms[features.signs], features)

    def _last_baseline(self, features: Features) -> Baseline:
        volumes, last_day = self.mornings.volumes, self.last_day
        parts = [
            Baseline(*(np.array(values[last_day]) for values in past_baselines(counts, volumes, features)))
            for counts in _by_terms(self._counts(features))
        ]
        return parts[0]._replace(
            mean=np.concatenate([part.mean for part in parts]),
            deviation=np.concatenate([part.deviation for part in parts]),
        )

    def _usual_mentions(self, features: Features) -> Array:
        daily = morning_habits(self.mornings, self.readings, len(self.stocks))
        return past_habits(daily, self.mornings.volumes, features.baseline_days).mentions


class SampleNews(NamedTuple):
    """The members of a `Sample` that need the articles."""

    plan: Plan
    stocks: list[Stock]
    mornings: Mornings
    train: Days
    validation: Days
    wording: Wording
    readings: Readings
    prior: Prior | None


def draw_sample(dataset: Dataset, plan: Plan, prior: Model | None = None) -> Sample:
    return with_prices(read_news([dataset.articles], dataset, plan, prior), dataset)


def read_news(news: Iterable[pd.DataFrame], dataset: Dataset, plan: Plan, prior: Model | None) -> SampleNews:
    """`news` takes the place of the dataset's articles, in one or more parts. It is gone through twice."""
    if plan.validation.first <= plan.train.last:
        raise InputError(
            f"the validation span {plan.validation} must begin after the training span {plan.train}"
        )
    days = with_warm_up(plan.train.first, plan.validation.last)
    mornings, in_a_morning = place_in_mornings(news, days, plan.window)
    stocks = _universe(dataset, plan.train)
    priced, has_exposures = _days_with_returns(dataset, days, [stock.ticker for stock in stocks])

    has_news = mornings.volumes > 0
    history = past_baselines(np.zeros((len(days), 0)), mornings.volumes, Features()).days
    usable = has_news & (history >= _WARM_UP_MORNINGS) & has_exposures
    chosen = []
    for name, span, needed in (
        ("training", plan.train, MIN_TRAINING_DAYS_WITH_PRIOR if prior else MIN_TRAINING_DAYS),
        ("validation", plan.validation, MIN_VALIDATION_DAYS),
    ):
        inside = _inside(days, span)
        if (inside & usable).sum() < needed:
            raise InputError(
                f"too little data: the {name} span {span} has {(inside & usable).sum()} usable days and {needed} "
                f"are needed. Of its {inside.sum()} trading days, {(inside & has_news).sum()} have news before the "
                f"cutoff and {(inside & priced).sum()} have returns. A usable day has both, after "
                f"{_WARM_UP_MORNINGS} earlier days of each; `newsfactor status` shows what is stored"
            )
        chosen.append(inside & usable)
    train, validation = chosen
    batches = in_batches(articles[wanted] for articles, wanted in zip(news, in_a_morning, strict=True))
    wording, readings = read_for_training(batches, train[mornings.day], stocks, plan, prior)
    mornings = mornings.with_filler(readings.is_filler)
    last_fitted = (plan.validation if plan.refit else plan.train).last
    fitted = _inside(days, Span(plan.train.first, last_fitted))[mornings.day]
    wording = with_publishers(wording, readings.mentions, fitted, prior)
    usual_volume = float(mornings.volumes[train][-_RECENT_DAYS:].mean())
    lent = Prior.of(prior, wording, usual_volume) if prior else None
    return SampleNews(plan, stocks, mornings, train, validation, wording, readings, lent)


def with_prices(news: SampleNews, dataset: Dataset) -> Sample:
    """It needs no articles, so that they and these tables need never be in memory together."""
    days, tickers = list(news.mornings.days), [stock.ticker for stock in news.stocks]
    returns, standing = _returns(dataset, days, tickers), dataset.standing(days, tickers)
    quotes = in_mornings(dataset.quotes, days, news.plan.window)
    return Sample(
        **news._asdict(),
        exposures=_compact_exposures(returns),
        returns=on_each(lambda values: np.where(standing.listed, values, np.nan), returns),
        standing=standing,
        quotes=last_quotes(quotes, standing.previous_close, tickers),
        report_days=report_days(dataset.earnings, dataset.prices, days, tickers),
    )


def _returns(dataset: Dataset, days: list[date], tickers: list[str]) -> Returns:
    # Whether the first day has a return depends on where the dataset begins, and the model must not.
    return on_each(
        lambda values: np.vstack([np.nan * values[:1], values[1:]]), returns_of(dataset.prices, days, tickers)
    )


def _days_with_returns(dataset: Dataset, days: list[date], tickers: list[str]) -> tuple[Days, Days]:
    """Those on which a listed stock has a return, and those on which such a stock has exposures too."""
    returns = _returns(dataset, days, tickers)
    has_return = np.isfinite(returns.close_to_close) & dataset.standing(days, tickers).listed
    has_exposures = np.concatenate([np.isfinite(block.market) for _, block in _exposure_blocks(returns)])
    return np.asarray(has_return.any(axis=1)), np.asarray((has_return & has_exposures).any(axis=1))


def _exposure_blocks(returns: Returns) -> Iterator[tuple[slice, Exposures]]:
    """Making exposures takes twice the memory of keeping them, so a large market's are made some months at a time."""
    days = len(returns.close_to_close)
    step = days if returns.close_to_close.size < MANY_STOCK_DAYS else _DAYS_AT_ONCE
    for first in range(0, days, step):
        start, end = max(first - WARM_UP_DAYS, 0), first + step
        block = ByHorizon(*(values[start:end] for values in returns))
        yield slice(first, end), past_exposures(block).on(slice(first - start, None))


def _compact_exposures(returns: Returns) -> Exposures:
    """In a large market, the tables with a third axis are most of a sample, and get single precision."""
    days = len(returns.close_to_close)
    if returns.close_to_close.size < MANY_STOCK_DAYS:
        return past_exposures(returns)
    tables: list[Array] = []
    for rows, block in _exposure_blocks(returns):
        tables = tables or [
            np.empty((days, *values.shape[1:]), np.float32 if values.ndim > 2 else float) for values in block
        ]
        for table, values in zip(tables, block, strict=True):
            table[rows] = values
    return Exposures(*tables)


def _by_terms(table: Array) -> Iterator[Array]:
    """Views of a few columns each. Baselines take several tables as large as the one that they are made from."""
    return (table[:, first : first + _TERMS_AT_ONCE] for first in range(0, table.shape[1], _TERMS_AT_ONCE))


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
    return sorted(stocks, key=lambda stock: stock.ticker)


def choose_spans(
    source: StoredData, train: Span | None, validation: Span | None, *, with_prior: bool = False
) -> tuple[Span, Span]:
    """Validation is by default the last fifth of the days with news and prices: of `train`, if that is given."""
    priced = source.price_span()
    if priced is None:
        raise InputError("too little data: no prices are stored; add them with `newsfactor import prices`")
    days = sorted(source.news_stamps(*priced))
    if not days:
        raise InputError(
            f"too little data: no news is stored for the days that have prices ({priced[0]} to {priced[1]}); "
            "add it with `newsfactor import news`"
        )
    if validation:
        return train or Span(min(days[0], _before(validation.first)), _before(validation.first)), validation
    fitted = MIN_TRAINING_DAYS_WITH_PRIOR if with_prior else MIN_TRAINING_DAYS
    fewest = _WARM_UP + fitted + MIN_VALIDATION_DAYS
    inside = [day for day in days if train is None or train.first <= day <= train.last]
    if len(inside) < (fewest - _WARM_UP if train else fewest):
        raise InputError(
            f"too little data: {len(inside)} trading days{f' of {train}' if train else ''} have both news and "
            f"prices. Training needs {_WARM_UP} to warm up, {fitted} to fit and {MIN_VALIDATION_DAYS} "
            f"to validate. It is of use with two years, or with three months and {option('prior')}"
        )
    held_back = max(round(_VALIDATION_SHARE * (len(inside) - fewest)), 0) + MIN_VALIDATION_DAYS
    first = inside[-held_back]
    return Span(inside[0], trading_calendar().previous_day(first)), Span(first, inside[-1])


def _before(day: date) -> date:
    return day - timedelta(days=1)
