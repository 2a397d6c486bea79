"""One company's news reaches the stocks that move with it."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Stock
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.inputs import PeerGroups, peer_loadings
from newsfactor.news.article import article_frame
from newsfactor.shipped import MODELS
from newsfactor.training.adapting import adapt
from tests.memory_source import MemorySource, forecast_of, timed

DAY = date(2026, 12, 29)
NOTHING = MemorySource([], article_frame([]), pd.DataFrame(columns=["day", "ticker", "open", "close"]))
MISS = "Nvidia misses and plunges 12%"


@pytest.fixture(scope="module")
def current():
    return Forecaster(load_model(MODELS["current"]))


def morning(*titles):
    return article_frame(timed(f"{DAY}T08:30-05:00", title) for title in titles)


def effect(forecaster, *titles):
    quiet, told = (
        forecast_of(forecaster, DAY, morning(*each)) for each in (["Nothing"] * len(titles), titles)
    )
    return pd.Series(told.log_return - quiet.log_return, forecaster.model.tickers)


def test_a_miss_reaches_peers_that_it_never_names(current):
    moved = effect(current, MISS)
    assert moved["NVDA"] < 3 * moved[["AMD", "MU"]].min()
    assert (moved[["AMD", "MU"]] < -0.003).all()
    assert moved["KO"] == 0


def test_the_explanation_names_the_peer_and_its_article_and_adds_up(current):
    articles, history = (
        morning(MISS, "Stock futures rise", "Micron wins FDA approval"),
        current.history(DAY, NOTHING),
    )
    total = forecast_of(current, DAY, articles).log_return[current.model.tickers.index("AMD")]
    explanation = current.explain(DAY, articles, history, "AMD")
    peers = explanation.terms[explanation.terms["kind"] == "peer"].set_index("term")["log_return"]
    assert list(peers.index) == ["NVDA", "MU"]
    assert explanation.articles.set_index("title").at[MISS, "log_return"] == pytest.approx(peers["NVDA"])
    assert explanation.terms["log_return"].sum() == pytest.approx(total, abs=1e-14)
    assert explanation.articles["log_return"].sum() + explanation.rest_log_return == pytest.approx(
        total, abs=1e-14
    )


@pytest.mark.parametrize(
    "titles",
    [
        ["Zorblat to buy Devon Energy for $53 billion"],
        ["Devon Energy soars 30% premarket on takeover report"],
        ["Zorblat to buy Devon Energy for $53 billion", "Devon Energy shares soar 30% premarket"],
    ],
)
def test_a_takeover_premium_stays_with_its_target(current, titles):
    moved = effect(current, *titles)
    assert moved["DVN"] > 0.03
    assert moved.drop("DVN").abs().max() < 1e-3
    assert effect(current, "Devon Energy shares soar 30% premarket")["FANG"] > 0.005


def grouped_returns(days, groups=6, size=5):
    random = np.random.default_rng(0)
    shared = np.repeat(random.normal(size=(days, groups)), size, axis=1)
    return 0.01 * (random.normal(size=(days, 1)) + shared + random.normal(size=shared.shape))


def test_adapt_finds_the_peers_of_any_list_from_its_prices(current):
    days = pd.DatetimeIndex(trading_calendar().days(date(2025, 1, 1), date(2026, 12, 1)))
    returns = grouped_returns(len(days))
    tickers = [f"ZQ{chr(65 + number // 5)}{chr(65 + number % 5)}" for number in range(returns.shape[1])]
    closes = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, tickers).stack()
    rows = closes.rename_axis(["day", "ticker"]).rename("close").reset_index().assign(open=np.nan)
    prices = PricePanel.from_rows(rows, days[0].date(), days[-1].date())
    moved = effect(
        Forecaster(adapt(current.model, list(map(Stock, tickers)), prices)), "$ZQAA plunges 9% premarket"
    )
    assert list(moved.index[moved < -0.002]) == tickers[:5]


def test_share_classes_pass_their_news_on_once_and_never_to_each_other():
    own = grouped_returns(500)
    company = np.array([0, 0, *range(2, own.shape[1])])
    links = PeerGroups(peer_loadings(own - own.mean(axis=1, keepdims=True)), company).links.toarray()
    assert not links[:2, :2].any()
    assert links[2, 0] > 0 == links[2, 1]
