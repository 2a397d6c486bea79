"""Forecasts from stored data: one morning, or a run of days with each from what was known at its cutoff."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfactor.dataset.known_at_cutoff import (
    LastQuotes,
    Standing,
    in_mornings,
    last_quotes,
    report_days,
    standing_of,
)
from newsfactor.dataset.loading import Dataset, StoredData, with_warm_up
from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.market.exposures import past_exposures, returns_of
from newsfactor.market.panel import PricePanel
from newsfactor.messages import Caveat
from newsfactor.model.caveats import about_quotes, caveats
from newsfactor.model.events import events_by_day
from newsfactor.model.explanation import Contributions, explain
from newsfactor.model.forecast import Forecast
from newsfactor.model.forecasting import Draft, evaluate, from_news, inputs_of
from newsfactor.model.history import History, HistoryReader, LastAnswer
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.model import Model
from newsfactor.model.reasons import Cause, find_reasons
from newsfactor.news.findings import Reading
from newsfactor.news.habits import morning_habits, past_habits
from newsfactor.news.mornings import Mornings, in_order, mornings_of
from newsfactor.news.terms.intensities import morning_counts, past_baselines


class MorningResult(NamedTuple):
    """One day's forecast, the history and the number of articles that it was made from, and what it should admit."""

    forecast: Forecast
    history: History
    articles_used: int
    caveats: tuple[Caveat, ...]


class _Read(NamedTuple):
    """A morning's forecast as far as it goes without quotes. `one_day` is `history` with an axis of days."""

    reading: Reading
    history: History
    one_day: History
    draft: Draft


class Forecaster:
    """Safe to share between threads. It caches history and the last morning read, so keep one for each model.

    `articles` may come in any order and hold any from outside the day's window, which are passed over.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.history_reader = HistoryReader(model)
        self._last_read, self._last_prices = LastAnswer[_Read](), LastAnswer[PricePanel]()

    def history(self, day: date, source: StoredData) -> History:
        return self.history_reader.read(trading_calendar().require_trading_day(day), source)

    def standing(self, day: date, source: StoredData) -> Standing:
        previous = trading_calendar().previous_day(day)
        prices = self._last_prices.get((day, source.price_stamp()), lambda: source.prices(previous, day))
        return standing_of(
            prices, source.stocks(), source.corporate_actions(day, day), [day], self.model.tickers
        )

    def forecast_stored(self, day: date, source: StoredData) -> MorningResult:
        """From all that `source` holds. Its articles are read again only when they have changed."""
        model, history, standing = self.model, self.history(day, source), self.standing(day, source)
        first = day if model.window.start == "previous_close" else trading_calendar().previous_day(day)
        read = self._last_read.get(
            (history, source.news_stamps(first, day)),
            lambda: self._read(day, source.articles(first, day), history),
        )
        return self._forecast(read, standing, source.quotes(day, day))

    def explain(
        self,
        day: date,
        articles: pd.DataFrame,
        history: History,
        ticker: str,
        forecast: Forecast | None = None,
    ) -> Contributions:
        """`forecast` is the one to explain, and gives the quotes that it believed."""
        model = self.model
        if ticker not in model.tickers:
            raise NotFoundError(f"the model has no stock {ticker}", field="ticker")
        quotes = LastQuotes.none((1, len(model.tickers)))
        if forecast is not None:
            quotes = quotes._replace(move=forecast.pre_market_move, age=forecast.quote_age)
        return explain(model, model.tickers.index(ticker), *self._morning(day, articles), history, quotes)

    def reasons(
        self, day: date, articles: pd.DataFrame, history: History, own_moves: Array
    ) -> dict[int, Cause]:
        """For the stocks that have one. `own_moves` are the forecast's log returns beyond the market."""
        inside, _, inputs = self._inputs(day, articles, history.on(np.newaxis))
        return find_reasons(self.model, inside, inputs, own_moves)

    def _read(self, day: date, articles: pd.DataFrame, history: History) -> _Read:
        one_day = history.on(np.newaxis)
        _, reading, inputs = self._inputs(day, articles, one_day)
        return _Read(reading, history, one_day, from_news(self.model, inputs, one_day.report_days))

    def _inputs(
        self, day: date, articles: pd.DataFrame, one_day: History
    ) -> tuple[pd.DataFrame, Reading, Inputs]:
        """With the articles of the day's window, and what was read in them."""
        model, (inside, morning) = self.model, self._morning(day, articles)
        reading = model.reader.read(inside, model.features.signs)
        return inside, reading, inputs_of(model, morning.with_filler(reading.is_filler), reading, one_day)

    def _forecast(self, read: _Read, standing: Standing, quotes: pd.DataFrame) -> MorningResult:
        model, morning = self.model, read.draft.inputs.stories.mornings
        (day,), articles = morning.days, len(morning.day)
        quotes = in_mornings(quotes, [day], model.window)
        last = last_quotes(quotes, standing.previous_close, model.tickers)
        forecast = evaluate(model, read.draft, read.one_day, standing, last)
        if not (articles or forecast.has_quote.any()):
            raise _no_articles(day, model.window)
        found = (
            *caveats(model, morning, read.reading, read.history, forecast),
            *about_quotes(model, set(quotes["ticker"].unique()), last, forecast),
        )
        return MorningResult(forecast, read.history, articles, found)

    def _morning(self, day: date, articles: pd.DataFrame) -> tuple[pd.DataFrame, Mornings]:
        days = [trading_calendar().require_trading_day(day)]
        morning, inside = mornings_of(in_order(articles), days, self.model.window)
        return inside, morning


def _no_articles(day: date, window: Window) -> InputError:
    calendar = trading_calendar()
    start, cutoff = (
        f"{instant.astimezone(EXCHANGE_ZONE):%Y-%m-%d %H:%M}"
        for instant in (calendar.window_start(day, window), calendar.cutoff(day, window))
    )
    return InputError(
        f"there are no articles for {day}: its window runs from {start} up to {cutoff}, New York time",
        field="articles",
    )


def forecast_span(model: Model, dataset: Dataset, first: date, last: date) -> Forecast:
    """For the trading days that have news. A stock is blank while it is not listed."""
    days, features = with_warm_up(first, last), model.features
    if not days or days[-1] < first:
        raise InputError(f"there is no trading day from {first} to {last}")
    mornings, articles = mornings_of(dataset.articles, days, model.window)
    reading = model.reader.read(articles, features.signs)
    has_articles, mornings = mornings.volumes > 0, mornings.with_filler(reading.is_filler)
    habits = morning_habits(mornings, reading, len(model.tickers))
    standing = dataset.standing(days, model.tickers)
    history = History(
        past_baselines(morning_counts(mornings, reading.terms, features), mornings.volumes, features),
        past_habits(habits, mornings.volumes, features.baseline_days),
        past_exposures(returns_of(dataset.prices, days, model.tickers)),
        report_days(dataset.earnings, dataset.prices, days, model.tickers),
    )
    quotes = last_quotes(
        in_mornings(dataset.quotes, days, model.window), standing.previous_close, model.tickers
    )
    news = from_news(model, inputs_of(model, mornings, reading, history), history.report_days)
    forecast = evaluate(model, news, history, standing, quotes)

    is_wanted = (forecast.days >= pd.Timestamp(first)) & has_articles
    events = events_by_day(model, news.inputs.stories, forecast.days, standing.listed & is_wanted[:, None])
    return replace(forecast.aligned(forecast.days[is_wanted], model.tickers).listed_only(), events=events)
