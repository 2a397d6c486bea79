"""One morning's forecast from one model."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfactor.dataset.last_quotes import LastQuotes, in_mornings, last_quotes
from newsfactor.dataset.standing import Standing, standing_of
from newsfactor.dataset.stored_data import StoredData
from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.model.caveats import about_quotes, caveats
from newsfactor.model.explanation import explain
from newsfactor.model.forecasting import evaluate
from newsfactor.model.history import History, HistoryReader
from newsfactor.model.model import Model
from newsfactor.model.results import DayForecast, Explanation
from newsfactor.news.findings import Reading
from newsfactor.news.mornings import Mornings, in_order, mornings_of


class ReadMorning(NamedTuple):
    mornings: Mornings
    reading: Reading


class Forecaster:
    """Safe to share between threads. It caches history and the last morning read, so keep one for each model.

    `articles` may come in any order and hold any from outside the day's window, which are passed over.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.history_reader = HistoryReader(model)
        self._last_read: tuple[object, ReadMorning] | None = None

    def history(self, day: date, source: StoredData) -> History:
        return self.history_reader.read(trading_calendar().require_trading_day(day), source)

    def standing(self, day: date, source: StoredData) -> Standing:
        prices = source.prices(trading_calendar().previous_day(day), day)
        return standing_of(
            prices, source.stocks(), source.corporate_actions(day, day), [day], self.model.tickers
        )

    def forecast_stored(self, day: date, source: StoredData) -> tuple[DayForecast, History]:
        """From all that `source` holds. The history, which has the quotes too, is what `explain` needs."""
        model, history, standing = self.model, self.history(day, source), self.standing(day, source)
        quotes = in_mornings(source.quotes(day, day), [day], model.window)
        last = last_quotes(quotes, standing.previous_close, model.tickers)
        history = replace(history, quotes=LastQuotes(*(values[0] for values in last)))
        morning = self._read_stored(day, source)
        return self._forecast(morning, history, standing, set(quotes["ticker"])), history

    def forecast(
        self, day: date, articles: pd.DataFrame, history: History, standing: Standing | None = None
    ) -> DayForecast:
        standing = standing or Standing.unknown(len(self.model.tickers))
        return self._forecast(self._read(day, articles), history, standing, set())

    def explain(self, day: date, articles: pd.DataFrame, history: History, ticker: str) -> Explanation:
        if ticker not in self.model.tickers:
            raise NotFoundError(f"the model has no stock {ticker}", field="ticker")
        return explain(self.model, self.model.tickers.index(ticker), *self._morning(day, articles), history)

    def _forecast(
        self, morning: ReadMorning, history: History, standing: Standing, quoted: set[str]
    ) -> DayForecast:
        model, (mornings, reading) = self.model, morning
        if not (len(mornings.day) or (model.looks_beyond_news and np.isfinite(history.quotes.move).any())):
            raise _no_articles(mornings.days[0], model.window)
        outputs = evaluate(model, mornings, reading, history.on(np.newaxis), standing)
        y = outputs.outlook.inputs.y[0]
        return DayForecast(
            **{name: values[0] for name, values in outputs.numbers.numbers().items()},
            day=mornings.days[0],
            flags={code: raised[0] for code, raised in outputs.flags.items()},
            earnings=outputs.earnings[0],
            log_return_without_news=outputs.without_news.log_returns.close_to_close[0],
            openings=outputs.openings.on(0),
            intensities={model.terms[term]: float(y[term]) for term in np.flatnonzero(y)},
            articles_used=len(mornings.day),
            caveats=(*caveats(model, reading, history, outputs), *about_quotes(model, quoted, outputs)),
        )

    def _read_stored(self, day: date, source: StoredData) -> ReadMorning:
        """Read again only when its articles have changed, so that new quotes cost little."""
        calendar = trading_calendar()
        first = day if self.model.window.start == "previous_close" else calendar.previous_day(day)
        key, last = (day, source.news_stamps(first, day)), self._last_read
        if last is None or last[0] != key:
            last = self._last_read = key, self._read(day, source.articles(first, day))
        return last[1]

    def _read(self, day: date, articles: pd.DataFrame) -> ReadMorning:
        inside, morning = self._morning(day, articles)
        reading = self.model.reader.read(inside, self.model.features.signs)
        return ReadMorning(morning.with_filler(reading.is_filler), reading)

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
