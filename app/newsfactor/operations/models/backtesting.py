"""Backtests a model on stored or given data, as it is or retrained as the period goes on."""

from dataclasses import dataclass
from datetime import date
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from newsfactor.backtest.event_study import EventMoves, study_events
from newsfactor.backtest.limit_study import RulesFrom
from newsfactor.backtest.study import Study, TradingRules, study
from newsfactor.backtest.study_caveats import data_caveats, how_seen, overlap_caveats, prior_caveats
from newsfactor.backtest.tested_market import BacktestMarket
from newsfactor.backtest.verdict import Seen
from newsfactor.backtest.walk_forward import (
    Fold,
    Period,
    RetrainingSchedule,
    forecast_as_known,
    plan_period,
    walk_forward,
)
from newsfactor.dataset.loading import Dataset, load_dataset
from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import PricePanel, price_caveats
from newsfactor.market.records import Stock
from newsfactor.messages import Caveat, Progress, option, silent
from newsfactor.model.forecast import Forecast
from newsfactor.model.metadata import Span
from newsfactor.model.model import Model
from newsfactor.news.source_checks import SourceGrade, grade_source
from newsfactor.operations.models.registry import find_model
from newsfactor.operations.status.coverage import unlike_source
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader


@dataclass(frozen=True)
class BacktestRequest:
    """Without dates, the period is all that is stored after the last day that the model has seen."""

    rules: TradingRules
    first: date | None = None
    last: date | None = None
    retraining: RetrainingSchedule | None = None


@dataclass(frozen=True)
class Backtest:
    """In a walk-forward test, `model` gives only the settings, and the models in `folds` make the forecasts.

    `events` is None if those models read no events.
    """

    model: Model
    retraining: RetrainingSchedule | None
    folds: list[tuple[Fold, Model]]
    forecast: Forecast
    study: Study
    events: dict[str, EventMoves] | None
    source: SourceGrade | None
    caveats: list[Caveat]

    @property
    def newest_model(self) -> Model:
        return self.folds[-1][1] if self.folds else self.model

    def model_on(self, day: date) -> Model:
        return next((model for fold, model in self.folds if day <= fold.test.last), self.model)


def run_backtest(
    store: Store, model: Model, request: BacktestRequest, cache_dir: Path | None, progress: Progress
) -> Backtest:
    with store.reading() as db:
        period = plan_period(model, *_stored_spans(db), request.first, request.last, request.retraining)
        progress(f"Reading news and prices for {period.test}")
        dataset = load_dataset(db, period.dataset_span.first, period.test.last, cache_dir)
        prices = db.prices(period.price_span.first, period.test.last)
        prior = _prior(db, model) if period.folds else None
    return backtest_dataset(model, dataset, prices, period, request.rules, prior, progress)


def backtest_dataset(
    model: Model,
    dataset: Dataset,
    prices: PricePanel,
    period: Period,
    rules: TradingRules,
    prior: Model | None = None,
    progress: Progress = silent,
) -> Backtest:
    """Needs no database. `dataset` and `prices` cover the period's spans for them, and `prior` is for its folds."""
    test, folds = period.test, period.folds
    if folds:
        fold_models, forecast = walk_forward(dataset, folds, prior, progress)
    else:
        fold_models, forecast = [], forecast_as_known(model, dataset, test.first, test.last)
    # The models that made the forecasts, and the first day of each.
    models = fold_models or [model]
    starts = [pd.Timestamp(fold.test.first) for fold in folds] or [pd.Timestamp(test.first)]

    tickers = _listed_tickers(forecast, test)
    market = _market(dataset, prices, tickers, test, models[0])
    if market.days.intersection(forecast.days).empty:
        raise InputError(f"no day in {test} has both returns and news from before its cutoff")

    limit_rules = [RulesFrom(first, each.metadata.limits) for first, each in zip(starts, models, strict=True)]
    if folds:
        # No fold's model has seen its own days, unless the prior had.
        caveats = list(prior_caveats(model.metadata, market.days))
        seen: Seen = "fitted" if caveats else "unseen"
        results = study(forecast, market, rules, limit_rules, seen=seen, refits=starts)
    else:
        results = study(forecast, market, rules, limit_rules, seen=how_seen(model.metadata, market.days))
        caveats = list(overlap_caveats(model.metadata, results.days))

    caveats += data_caveats(results, period.asked, tickers, any(each.metadata.synthetic for each in models))
    if np.isfinite(forecast.pre_market_move).any() and not forecast.has_quote.any():
        message = "This model does not forecast from quotes. They only chose the nearest limit orders."
        caveats.append(Caveat("quotes_not_used", message))
    caveats += price_caveats(prices, tickers, test.first)
    source = grade_source(dataset.articles, list(results.days.date), model.window)
    caveats += unlike_source(models[-1], source)
    reads_events = any(each.wording.events for each in models)
    return Backtest(
        model=model,
        retraining=period.retraining,
        folds=list(zip(folds, fold_models, strict=True)),
        forecast=forecast,
        study=results,
        events=study_events(forecast.events, forecast.frame(forecast.beta), market) if reads_events else None,
        source=source,
        caveats=caveats,
    )


def _listed_tickers(forecast: Forecast, test: Span) -> tuple[str, ...]:
    """Stocks that are off the list for the whole period are dropped without a warning."""
    if forecast.days.empty:
        return forecast.tickers
    is_ever_listed = np.asarray(~np.isnan(forecast.log_return).all(axis=0))
    if not is_ever_listed.any():
        raise InputError(
            f"none of the model's stocks is listed in {test}; see the stock list's from and until"
        )
    return tuple(compress(forecast.tickers, is_ever_listed))


def _market(
    dataset: Dataset, prices: PricePanel, tickers: tuple[str, ...], test: Span, first_model: Model
) -> BacktestMarket:
    by_ticker = {stock.ticker: stock for stock in dataset.stocks}
    stocks = [by_ticker.get(ticker, Stock(ticker)) for ticker in tickers]
    known_on = max(trading_calendar().previous_day(test.first), first_model.metadata.stocks_as_of)
    market = BacktestMarket.from_panel(prices.known_on(known_on), stocks, test.first, test.last)
    if market.tickers.empty:
        raise InputError(
            f"none of the model's {len(tickers)} stocks, such as {tickers[0]}, has a price in {test}"
        )
    return market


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


def _stored_spans(db: Reader) -> tuple[Span, Span]:
    """Of the news, and of the prices."""
    news, prices = db.news_span(), db.price_span()
    if news is None or prices is None:
        missing = "news" if news is None else "prices"
        raise InputError(
            f"a backtest needs stored {missing}, and there is none; run `newsfactor import {missing}`"
        )
    return Span(*news), Span(*prices)
