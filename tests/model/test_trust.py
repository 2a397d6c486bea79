"""How far the shipped model believes a reading, by its words, hour, publisher, witnesses and earlier prices."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.news.article import article_frame
from newsfactor.shipped import MODELS
from tests.memory_source import forecast_of, timed

MONDAY = date(2026, 12, 14)
BASIS_POINT = 1e-4
NO_PRICES = pd.DataFrame(columns=["day", "ticker", "open", "close"])


@pytest.fixture(scope="module")
def forecaster():
    return Forecaster(load_model(MODELS["current"]))


def told(title, text="", at=f"{MONDAY}T08:30-05:00", publisher=""):
    return timed(at, title, text)._replace(publisher=publisher)


@pytest.fixture(scope="module")
def forecast(forecaster):
    def of(*articles, prices=NO_PRICES):
        result = forecast_of(forecaster, MONDAY, article_frame(articles), prices)
        numbers = result.forecast.table().droplevel("date")
        return numbers.assign(beyond=numbers["log_return"] - numbers["log_return"].median())

    return of


@pytest.mark.parametrize(
    ("title", "ticker"),
    [
        ("Oracle stock slides 24% this year as cloud rivals close in", "ORCL"),
        ("Intel stock rockets 19% on a 6-day winning streak", "INTC"),
        ("Disney stock slides 8%, its seventh straight day of losses", "DIS"),
        ("Oracle shares tumbled 9% last Tuesday after its results", "ORCL"),
        ("Here's why Autodesk stock surged in Q2", "ADSK"),
        ("Caterpillar stock is up over 300% since 2020", "CAT"),
        ("Boeing stock soars 58% after our model's buy signal", "BA"),
        ("Qualcomm stock will surge 35% on data-centre chips, analyst says", "QCOM"),
        ("One chip stock set to soar 70%: Broadcom", "AVGO"),
        ("Apple drops a glass supplier, and the small Korean company's stock plunges 40%", "AAPL"),
        ("Supplier to Apple plunges 40%", "AAPL"),
        ("Cboe jumps into event contracts", "CBOE"),
        ("Following the news, shares fell 12% in early trading", "NWSA"),
        ("Muddy Waters says Palantir shares should fall 50%", "WAT"),
    ],
)
def test_a_move_that_is_old_foreseen_or_another_companys_leaves_the_stock_still(forecast, title, ticker):
    assert abs(forecast(told(title)).at[ticker, "beyond"]) < 20 * BASIS_POINT


@pytest.mark.parametrize(
    ("title", "ticker", "sign"),
    [
        ("Ford says new import duties will cost it $3 billion this year", "F", -1),
        ("Washington bars Applied Materials from shipping tools to China", "AMAT", -1),
        ("Robinhood says hackers took customer records and expects a $200 million hit", "HOOD", -1),
        ("Short seller publishes a report on Carvana alleging accounting tricks", "CVNA", -1),
        ("Merck scraps its heart drug after liver damage in a trial", "MRK", -1),
        ("Datadog to replace Enphase Energy in the S&P 500", "ENPH", -1),
        ("Datadog to replace Enphase Energy in the S&P 500", "DDOG", 1),
        ("Boeing wins $20 billion contract for lunar tankers", "BA", 1),
        ("F5 shares sink 9% in premarket trading", "FFIV", -1),
        ("Netflix jumps 9% after hours as subscribers top estimates", "NFLX", 1),
    ],
)
def test_tonights_news_moves_the_stock_and_widens_its_range(forecast, title, ticker, sign):
    with_news, quiet = forecast(told(title)).loc[ticker], forecast(told("Nothing")).loc[ticker]
    assert sign * with_news["beyond"] > 15 * BASIS_POINT
    assert with_news["expected_move"] > quiet["expected_move"]


def test_filler_changes_no_number(forecast):
    news = [told("Stock futures fall 1%"), told("Nike cuts its outlook")]
    filler = [
        told("Example Wealth LLC Cuts Stake in Nike, Inc. (NYSE:NKE)"),
        told(
            "NKE DEADLINE ALERT: Example Law Reminds Nike Investors of Class Action",
            "Nike stock fell 19.98%.",
        ),
        told("3 Soaring Shoe Stocks to Buy Before Zorblat Does: Nike and More"),
    ]
    pd.testing.assert_frame_equal(forecast(*news, *filler), forecast(*news))


def test_many_retellings_are_one_story(forecast):
    def fall(titles):
        return -forecast(*map(told, titles)).at["ORCL", "beyond"]

    title = "Oracle stock slides 7% in premarket trading"
    retold = fall(f"{title}, says desk number {number}" for number in range(30))
    assert fall([title]) < retold < 0.08


def test_copies_of_one_headline_do_not_bear_each_other_out(forecast):
    copies = [told("Oracle downgraded at a broker", publisher=f"Site {number}") for number in range(3)]
    wordings = ["Oracle downgraded at a broker", "Broker downgrades Oracle", "Oracle cut to Sell by a broker"]
    retold = [copy._replace(title=title) for copy, title in zip(copies, wordings, strict=True)]
    assert forecast(*retold).at["ORCL", "beyond"] < 1.2 * forecast(*copies).at["ORCL", "beyond"] < 0


def test_a_move_that_is_in_the_stored_prices_is_being_retold(forecast):
    days = pd.DatetimeIndex(trading_calendar().days(date(2026, 6, 1), MONDAY)[:-1])
    tickers = ["ORCL", "MSFT", "IBM", "KO"]
    returns = np.random.default_rng(0).normal(0, 0.02, (len(days), len(tickers)))

    def effect(on_friday):
        returns[-1, 0] = on_friday
        closes = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, tickers).stack()
        rows = closes.rename_axis(["day", "ticker"]).rename("close").reset_index().assign(open=np.nan)
        return forecast(told("Oracle stock plunges 12% on weak guidance"), prices=rows).at["ORCL", "beyond"]

    assert effect(0.001) < -0.03
    assert abs(effect(np.log(0.88))) < 0.006


def test_the_hour_and_the_publisher_bear_on_trust(forecast):
    def rise(**details):
        return forecast(told("Oracle stock jumps 6% on cloud deal", **details)).at["ORCL", "beyond"]

    assert rise(at="2026-12-12T12:00-05:00") < rise() / 2
    assert rise(publisher="Some Blog") < rise(publisher="CNBC")


@pytest.mark.parametrize(
    "title",
    [
        "Coca-Cola shares plunge 20% premarket after profit misses and it cuts its outlook",
        "Stock futures crash 7%",
    ],
)
def test_one_headline_never_makes_a_call_of_90_percent(forecast, title):
    assert 0.1 < forecast(told(title))["probability_up"].min() < 0.2


def test_more_witnesses_make_a_surer_call(forecast):
    wordings = [
        "Oracle plunges 12% premarket",
        "Oracle shares sink 12% before the bell",
        "Oracle tumbles 13% early",
    ]
    alone, together = (
        forecast(*map(told, some)).at["ORCL", "probability_up"] for some in (wordings[:1], wordings)
    )
    assert together < alone - 0.02


def test_a_move_in_futures_counts_by_its_size_in_percent_or_points(forecast):
    def market(title):
        return forecast(told(title))["log_return"].mean()

    assert market("Stock futures crash 7%") < 1.2 * market("Stock futures fall 5%") < -0.025
    assert market("Dow futures jump 1,000 points") == pytest.approx(market("Dow futures jump 2.1%"), rel=0.1)
    assert market("Dow set to open 600 points lower") < 3 * market("Dow futures fall 100 points") < 0
    assert market("Stock futures are down 5% this week") > -0.01
