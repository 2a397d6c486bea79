from datetime import date

import pandas as pd
import pytest

from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.news.article import Article, article_frame
from newsfactor.shipped import MODELS
from tests.memory_source import forecast_of

DAY = date(2026, 3, 2)


@pytest.fixture(scope="module")
def forecast():
    forecaster = Forecaster(load_model(MODELS["bundled"]))

    def run(*texts):
        result = forecast_of(forecaster, DAY, article_frame(Article(DAY, None, "", text) for text in texts))
        return pd.Series(result.log_return, forecaster.model.tickers), result.caveats

    return run


@pytest.mark.parametrize(
    ("texts", "up"),
    [
        (["Stock futures plunge as recession fears grow", "Global markets tumble on bank losses"], False),
        (["Dow dives 800 points", "Nasdaq sinks into a bear market"], False),
        (["Recession looms as layoffs mount", "Lender collapses", "Investors panic"], False),
        (["Stock futures surge on a strong jobs report", "Global markets rally"], True),
        (["Wall Street set to open sharply higher"], True),
        (
            ["Economy booms as hiring soars", "Earnings beat expectations", "Investors cheer a trade deal"],
            True,
        ),
    ],
)
def test_a_handful_of_plain_texts_sets_the_direction(forecast, texts, up):
    returns, _ = forecast(*texts)
    assert len(returns) == 553
    assert ((returns > 0) == up).mean() > 0.8


def test_company_news_singles_out_the_company(forecast):
    returns, _ = forecast(
        "Nike beats forecasts and raises its outlook", "Boeing misses estimates, warns on profit"
    )
    assert (returns.idxmax(), returns.idxmin()) == ("NKE", "BA")


def test_it_admits_its_age(forecast):
    _, caveats = forecast("Stocks rise")
    assert any(caveat.code == "stale_model" and "2013" in caveat.message for caveat in caveats)
