"""One morning's forecast from one model."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfactor.dataset.known_at_cutoff import LastQuotes, Standing, in_mornings, last_quotes, standing_of
from newsfactor.dataset.loading import StoredData
from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.model.caveats import about_quotes, caveats
from newsfactor.model.explanation import explain
from newsfactor.model.forecasting import evaluate, from_news, inputs_of
from newsfactor.model.history import History, HistoryReader, LastAnswer
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.model import Model
from newsfactor.model.outlook import Outlook
from newsfactor.model.reasons import Reason, find_reasons
from newsfactor.model.results import DayForecast, Explanation
from newsfactor.news.findings import Reading
from newsfactor.news.mornings import Mornings, in_order, mornings_of


class _Read(NamedTuple):
    """A morning's forecast as far as it goes without quotes. `one_day` is `history` with an axis of days."""

    reading: Reading
    history: History
    one_day: History
    outlook: Outlook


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

    def forecast_stored(self, day: date, source: StoredData) -> tuple[DayForecast, History]:
        """From all that `source` holds. Its articles are read again only when they have changed."""
        model, history, standing = self.model, self.history(day, source), self.standing(day, source)
        first = day if model.window.start == "previous_close" else trading_calendar().previous_day(day)
        read = self._last_read.get(
            (history, source.news_stamps(first, day)),
            lambda: self._read(day, source.articles(first, day), history),
        )
        return self._forecast(read, standing, source.quotes(day, day)), history

    def explain(
        self,
        day: date,
        articles: pd.DataFrame,
        history: History,
        ticker: str,
        quotes: LastQuotes | None = None,
    ) -> Explanation:
        """`quotes` are those that the forecast believed."""
        model = self.model
        if ticker not in model.tickers:
            raise NotFoundError(f"the model has no stock {ticker}", field="ticker")
        quotes = quotes or LastQuotes.none((1, len(model.tickers)))
        return explain(model, model.tickers.index(ticker), *self._morning(day, articles), history, quotes)

    def reasons(
        self, day: date, articles: pd.DataFrame, history: History, own_moves: Array
    ) -> dict[int, Reason]:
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

    def _forecast(self, read: _Read, standing: Standing, quotes: pd.DataFrame) -> DayForecast:
        model, inputs = self.model, read.outlook.inputs
        (day,), articles = inputs.stories.mornings.days, len(inputs.stories.mornings.day)
        quotes = in_mornings(quotes, [day], model.window)
        last = last_quotes(quotes, standing.previous_close, model.tickers)
        outputs = evaluate(model, read.outlook, read.one_day, standing, last)
        if not (articles or outputs.outlook.has_quote.any()):
            raise _no_articles(day, model.window)
        y = inputs.y[0]
        return DayForecast(
            **{name: values[0] for name, values in outputs.numbers.numbers().items()},
            day=day,
            flags={code: raised[0] for code, raised in outputs.flags.items()},
            earnings=outputs.earnings[0],
            log_return_without_news=outputs.without_news.log_returns.close_to_close[0],
            quote_age=last.age[0],
            openings=outputs.openings.on(0),
            intensities={model.terms[term]: float(y[term]) for term in np.flatnonzero(y)},
            articles_used=articles,
            caveats=(
                *caveats(model, read.reading, read.history, outputs),
                *about_quotes(model, set(quotes["ticker"].unique()), outputs),
            ),
        )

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
