"""One morning's forecast from one model."""

from datetime import date

import numpy as np
import pandas as pd

from newsfactor.caveat import Caveat
from newsfactor.dataset.stored_data import StoredData
from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.model.caveats import caveats
from newsfactor.model.explanation import explain
from newsfactor.model.forecasting import evaluate
from newsfactor.model.history import History, HistoryReader
from newsfactor.model.model import Model
from newsfactor.model.results import DayForecast, Explanation
from newsfactor.news.corpus import Corpus, Mornings, in_order
from newsfactor.news.window import in_window


class Forecaster:
    """Safe to share between threads. It caches history, so keep one for each model.

    `articles` may come in any order and hold any from outside the day's window, which are passed over.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._history = HistoryReader(model)

    def history(self, day: date, source: StoredData) -> History:
        return self._history.read(trading_calendar().require_trading_day(day), source)

    def forecast(self, day: date, articles: pd.DataFrame, history: History) -> DayForecast:
        model = self.model
        _, morning = self._morning(day, articles)
        reading = model.counter.read(morning.tokens, model.features.signs)
        y, log_returns, probability_up = evaluate(
            model, morning, reading, history.baseline, history.exposures
        )
        warnings = list(caveats(model, morning, reading, history))
        if not log_returns[0].any():
            message = 'No term that the model weighs stands out. Every forecast is 0, and "down" is no call.'
            warnings.append(Caveat("no_signal", message))
        return DayForecast(
            day=day,
            log_return=log_returns[0, 0],
            open_to_close_log_return=log_returns[1, 0],
            probability_up=probability_up[0],
            intensities={model.terms[term]: float(y[0, term]) for term in np.flatnonzero(y[0])},
            articles_used=len(morning.day),
            caveats=tuple(warnings),
        )

    def explain(self, day: date, articles: pd.DataFrame, history: History, ticker: str) -> Explanation:
        if ticker not in self.model.tickers:
            raise NotFoundError(f"the model has no stock {ticker}", field="ticker")
        return explain(self.model, self.model.tickers.index(ticker), *self._morning(day, articles), history)

    def _morning(self, day: date, articles: pd.DataFrame) -> tuple[pd.DataFrame, Mornings]:
        calendar, window = trading_calendar(), self.model.window
        inside = in_order(articles[in_window(articles, calendar.require_trading_day(day), window)])
        if inside.empty:
            start, cutoff = (
                f"{instant.astimezone(EXCHANGE_ZONE):%Y-%m-%d %H:%M}"
                for instant in (calendar.window_start(day, window), calendar.cutoff(day, window))
            )
            raise InputError(
                f"there are no articles for {day}: its window runs from {start} up to {cutoff}, New York time",
                field="articles",
            )
        return inside, Corpus.of(inside).mornings([day], window)
