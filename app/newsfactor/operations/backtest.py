"""Backtests a model on what is stored, as it is or retrained as the period goes on."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from newsfactor.backtest.baselines import LAGS
from newsfactor.backtest.folds import Fold, plan_folds
from newsfactor.backtest.study import Rules, Study, study
from newsfactor.backtest.study_caveats import data_caveats, how_seen, overlap_caveats, prior_caveats
from newsfactor.backtest.tested_market import HISTORY_DAYS, Market
from newsfactor.backtest.walk_forward import walk_forward
from newsfactor.caveat import Caveat
from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.price_caveats import price_caveats
from newsfactor.model.model import Model
from newsfactor.model.plan import Span
from newsfactor.model.results import SpanForecast
from newsfactor.model.spans import forecast_span
from newsfactor.news.grading import SourceGrade, grade_source
from newsfactor.operations.grading import unlike_source
from newsfactor.operations.registry import find_model
from newsfactor.option_names import option
from newsfactor.progress import Progress
from newsfactor.store.reader import Reader
from newsfactor.store.store import Store


@dataclass(frozen=True)
class Retraining:
    """Every `days` trading days, on a span that keeps its length if `sliding` and else grows."""

    days: int
    sliding: bool


@dataclass(frozen=True)
class Request:
    """Without dates, the period is all that is stored after the last day that the model has seen."""

    rules: Rules
    first: date | None = None
    last: date | None = None
    retraining: Retraining | None = None


@dataclass(frozen=True)
class Backtest:
    """With retraining, `model` only lent its settings, and `folds` holds the models that made the forecasts."""

    model: Model
    retraining: Retraining | None
    folds: list[tuple[Fold, Model]]
    forecast: SpanForecast
    study: Study
    source: SourceGrade | None
    caveats: list[Caveat]

    @property
    def newest_model(self) -> Model:
        return self.folds[-1][1] if self.folds else self.model


def run_backtest(
    store: Store, model: Model, request: Request, cache_dir: Path | None, progress: Progress
) -> Backtest:
    with store.reading() as db:
        stored = _stored_span(db)
        asked = _period(model, request, stored)
        test = Span(max(asked.first, stored.first), min(asked.last, stored.last))
        folds = []
        if retraining := request.retraining:
            folds = plan_folds(
                model.metadata.plan, test, retraining.days, sliding=retraining.sliding, earliest=stored.first
            )
        progress(f"Reading news and prices for {test}")
        dataset = load_dataset(db, folds[0].plan.train.first if folds else test.first, test.last, cache_dir)
        # Baselines look further back than the model does.
        prices = db.prices(trading_calendar().previous_day(test.first, HISTORY_DAYS + LAGS + 1), test.last)
        prior = _prior(db, model) if folds else None

    if folds:
        models, forecast = walk_forward(dataset, folds, prior, progress)
    else:
        models, forecast = [], forecast_span(model, dataset, test.first, test.last)
    tickers = tuple(forecast.log_return.columns)
    market = Market.from_panel(prices, tickers, test.first, test.last)
    if market.levels.columns.empty:
        raise InputError(
            f"none of the model's {len(tickers)} stocks, such as {tickers[0]}, has a price in {test}"
        )
    if market.days.intersection(forecast.log_return.index).empty:
        raise InputError(f"no day in {test} has both returns and news from before its cutoff")

    hindsight = list(prior_caveats(model.metadata, market.days)) if folds else []
    results = study(
        forecast,
        market,
        request.rules,
        seen=("fitted" if hindsight else "unseen") if folds else how_seen(model.metadata, market.days),
        refits=[pd.Timestamp(fold.test.first) for fold in folds],
    )
    synthetic = any(used.metadata.synthetic for used in models or [model])
    caveats = hindsight if folds else list(overlap_caveats(model.metadata, results.days))
    caveats += data_caveats(results, asked, tickers, synthetic)
    caveats += price_caveats(prices, tickers, test.first)
    source = grade_source(dataset.articles, list(results.days.date), model.window)
    caveats += unlike_source(models[-1] if models else model, source)
    return Backtest(
        model, retraining, list(zip(folds, models, strict=True)), forecast, results, source, caveats
    )


def _prior(db: Reader, model: Model) -> Model | None:
    if not model.metadata.priors:
        return None
    prior_id = model.metadata.priors[-1].id
    try:
        return find_model(db, prior_id).following(db.ticker_history())
    except NotFoundError:
        raise InputError(
            f"{option('walk_forward')} trains as the model was trained, and its prior {prior_id} is not in this "
            "database; activate the prior's file once to register it"
        ) from None


def _stored_span(db: Reader) -> Span:
    """The days for which both news and prices are stored."""
    news, prices = db.news_span(), db.price_span()
    if news is None or prices is None:
        missing = "news" if news is None else "prices"
        raise InputError(
            f"a backtest needs stored {missing}, and there is none; run `newsfactor import {missing}`"
        )
    span = Span(max(news[0], prices[0]), min(news[1], prices[1]))
    if span.first > span.last:
        raise InputError(
            f"the stored news ({Span(*news)}) and prices ({Span(*prices)}) have no day in common"
        )
    return span


def _period(model: Model, request: Request, stored: Span) -> Span:
    calendar, seen_until = trading_calendar(), model.metadata.seen_until
    first = request.first or max(calendar.next_day(seen_until), stored.first)
    last = request.last or stored.last
    if request.first is None and first > last:
        raise InputError(
            f"the model has seen the days up to {seen_until}, which leaves none to test by {last}; "
            f"import later days, or choose a period with {option('start')} and {option('end')}"
        )
    if request.last is not None and first > last:
        raise InputError(f"{option('start', first)} is after {option('end', last)}")
    if first > stored.last or last < stored.first:
        raise InputError(f"the period lies outside the days with both news and prices, which are {stored}")
    if not calendar.days(first, last):
        raise InputError(f"there is no trading day from {first} to {last}")
    return Span(first, last)
