"""Forecasts for a run of days at once, each from what was known at its cutoff."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.dataset.known_at_cutoff import in_mornings, last_quotes, report_days
from newsfactor.dataset.loading import Dataset, with_warm_up
from newsfactor.errors import InputError
from newsfactor.market.exposures import past_exposures, returns_of
from newsfactor.model.events import current_events
from newsfactor.model.forecasting import evaluate, from_news, inputs_of
from newsfactor.model.history import History
from newsfactor.model.inputs import Stories
from newsfactor.model.model import Model
from newsfactor.model.results import SpanForecast, joined_flags
from newsfactor.news.habits import morning_habits, past_habits
from newsfactor.news.mornings import mornings_of
from newsfactor.news.terms.intensities import morning_counts, past_baselines


@dataclass(frozen=True)
class ForecastWithEvents(SpanForecast):
    """`events` is what was read on those days: a row for each `date`, `ticker` and `event`, with its `sign`.

    The sign is the direction that the event's pattern states: 1, −1, or 0 for none.
    """

    events: pd.DataFrame


def forecast_span(model: Model, dataset: Dataset, first: date, last: date) -> ForecastWithEvents:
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
    outputs = evaluate(model, news, history, standing, quotes)

    index = pd.DatetimeIndex(days).as_unit("s")
    wanted = (index >= pd.Timestamp(first)) & has_articles

    def frame(values: Any) -> pd.DataFrame:
        return pd.DataFrame(
            np.where(standing.listed, values, np.nan)[wanted], index[wanted], list(model.tickers)
        )

    openings, without_news = outputs.openings, outputs.without_news
    return ForecastWithEvents(
        **{name: frame(values) for name, values in outputs.numbers.numbers().items()},
        flags=frame(joined_flags(outputs.flags)),
        intensities=pd.DataFrame(outputs.outlook.inputs.y[wanted], index[wanted], list(model.terms)),
        volatility=frame(outputs.outlook.inputs.exposures.volatility),
        log_return_without_news=frame(without_news.log_returns.close_to_close),
        open_to_close_log_return_without_news=frame(without_news.log_returns.open_to_close),
        earnings=frame(outputs.earnings),
        baseline_move=frame(without_news.moves.close_to_close),
        open_to_close_baseline_move=frame(without_news.moves.open_to_close),
        news_gap=frame(outputs.outlook.news_gap),
        gap_without_news=frame(without_news.update.total),
        has_quote=frame(openings.has_quote),
        gap=frame(openings.gap),
        market_gap=frame(openings.market_gap),
        beta=frame(openings.beta),
        own_move=frame(openings.own_move),
        events=_events(model, outputs.outlook.inputs.stories, index, standing.listed & wanted[:, None]),
    )


def _events(
    model: Model, stories: Stories, days: pd.DatetimeIndex, wanted: NDArray[np.bool_]
) -> pd.DataFrame:
    """As `Model.read` lists them, however little the model trusts it. `wanted` is days × stocks."""
    mention, event = current_events(model.wording, stories.mentions)
    cell, event = np.unique(np.stack([stories.cells[mention], event]), axis=1)
    is_wanted = wanted.ravel()[cell]
    day, stock = np.divmod(cell[is_wanted], len(model.tickers))
    event, kinds = event[is_wanted], model.wording.events
    return pd.DataFrame(
        {
            "date": days[day],
            "ticker": pd.Index(model.tickers, dtype="str")[stock],
            "event": pd.Index([kind.name for kind in kinds], dtype="str")[event],
            "sign": np.sign([kind.prior for kind in kinds]).astype(int)[event],
        }
    )
