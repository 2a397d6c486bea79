"""One morning's forecast from one model."""

from datetime import date

import numpy as np
import pandas as pd

from newsfactor.dataset.standing import Standing, standing_of
from newsfactor.dataset.stored_data import StoredData
from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.model.caveats import caveats
from newsfactor.model.explanation import explain
from newsfactor.model.forecasting import evaluate
from newsfactor.model.history import History, HistoryReader
from newsfactor.model.model import Model
from newsfactor.model.results import DayForecast, Explanation
from newsfactor.news.mornings import Mornings, in_order, mornings_of


class Forecaster:
    """Safe to share between threads. It caches history, so keep one for each model.

    `articles` may come in any order and hold any from outside the day's window, which are passed over.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.history_reader = HistoryReader(model)

    def history(self, day: date, source: StoredData) -> History:
        return self.history_reader.read(trading_calendar().require_trading_day(day), source)

    def standing(self, day: date, source: StoredData) -> Standing:
        prices = source.prices(trading_calendar().previous_day(day), day)
        return standing_of(
            prices, source.stocks(), source.corporate_actions(day, day), [day], self.model.tickers
        )

    def forecast(
        self, day: date, articles: pd.DataFrame, history: History, standing: Standing | None = None
    ) -> DayForecast:
        model = self.model
        inside, morning = self._morning(day, articles)
        reading = model.reader.read(inside, model.features.signs)
        morning = morning.with_filler(reading.is_filler)
        standing = standing or Standing.unknown(len(model.tickers))
        outputs = evaluate(model, morning, reading, history.on(np.newaxis), standing)
        y = outputs.inputs.y[0]
        return DayForecast(
            **{name: values[0] for name, values in outputs.numbers.numbers().items()},
            day=day,
            flags={code: raised[0] for code, raised in outputs.flags.items()},
            openings=outputs.openings.on(0),
            intensities={model.terms[term]: float(y[term]) for term in np.flatnonzero(y)},
            articles_used=len(morning.day),
            caveats=tuple(caveats(model, reading, history, outputs)),
        )

    def explain(self, day: date, articles: pd.DataFrame, history: History, ticker: str) -> Explanation:
        if ticker not in self.model.tickers:
            raise NotFoundError(f"the model has no stock {ticker}", field="ticker")
        return explain(self.model, self.model.tickers.index(ticker), *self._morning(day, articles), history)

    def _morning(self, day: date, articles: pd.DataFrame) -> tuple[pd.DataFrame, Mornings]:
        calendar, window = trading_calendar(), self.model.window
        morning, inside = mornings_of(in_order(articles), [calendar.require_trading_day(day)], window)
        if inside.empty:
            start, cutoff = (
                f"{instant.astimezone(EXCHANGE_ZONE):%Y-%m-%d %H:%M}"
                for instant in (calendar.window_start(day, window), calendar.cutoff(day, window))
            )
            raise InputError(
                f"there are no articles for {day}: its window runs from {start} up to {cutoff}, New York time",
                field="articles",
            )
        return inside, morning
