"""Training and forecasting with the synthetic market's quotes and earnings dates."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.market.earnings import EARNINGS_TYPES
from newsfactor.market.quotes import QUOTE_TYPES
from newsfactor.model.forecaster import Forecaster, forecast_span
from newsfactor.model.move_size import Measures, fit_adjustment
from newsfactor.scoring.scores import rank_ic
from newsfactor.training.run import train
from tests.memory_source import PLAN, TEST_SPAN, dataset_of, one_morning

DAY = date(2024, 9, 9)


@pytest.fixture(scope="module")
def quoted(source, market):
    quotes = pd.read_csv(market / "quotes.csv")
    quotes = quotes.assign(time=pd.to_datetime(quotes["time"], utc=True)).astype(QUOTE_TYPES)
    earnings = pd.read_csv(market / "earnings.csv", keep_default_na=False).astype(EARNINGS_TYPES)
    return replace(source, quote_rows=quotes.sort_values("time", ignore_index=True), earnings_rows=earnings)


@pytest.fixture(scope="module")
def model(quoted):
    return train(dataset_of(quoted), PLAN)


@pytest.fixture(scope="module")
def span(model, quoted):
    return forecast_span(model, dataset_of(quoted), *TEST_SPAN)


def test_quotes_improve_on_the_news_and_the_interval_still_holds(span, dataset):
    returns = dataset.prices.close_to_close().reindex_like(span.frame(span.log_return))
    assert (
        rank_ic(span.frame(span.log_return), returns).value
        > rank_ic(span.frame(span.news_log_return), returns).value
    )
    inside = (span.log_return_low <= returns) & (returns <= span.log_return_high)
    assert inside.to_numpy().mean() == pytest.approx(0.8, abs=0.04)


def test_without_quotes_the_forecast_is_the_one_from_news(model, span, dataset):
    np.testing.assert_allclose(forecast_span(model, dataset, *TEST_SPAN).log_return, span.news_log_return)


def test_a_served_morning_equals_the_backtested_one_whatever_came_later(model, span, quoted):
    opened = pd.Timestamp(f"{DAY}T09:25-04:00")
    so_far = replace(
        quoted,
        rows=quoted.rows[quoted.rows["day"] < pd.Timestamp(DAY)],
        quote_rows=quoted.quote_rows[quoted.quote_rows["time"] < opened],
    )
    served = one_morning(Forecaster(model), DAY, so_far)
    assert np.isfinite(served.pre_market_move).any()
    pd.testing.assert_frame_equal(served.forecast.table(), span.table().loc[[pd.Timestamp(DAY)]])


def test_an_adjustment_makes_the_interval_hold_where_it_did_not():
    random = np.random.default_rng(0)
    is_wild = random.random((200, 100)) < 0.2
    misses = random.normal(size=is_wild.shape) / 1.2816 * np.where(is_wild, 3, 1)
    everywhere = np.ones_like(is_wild)
    measures = Measures.of(everywhere, is_wild.ravel(), ~is_wild.ravel())
    weights = fit_adjustment(measures, misses, np.ones(200), np.zeros(2))
    assert np.exp(weights) == pytest.approx([3, 1], rel=0.06)
