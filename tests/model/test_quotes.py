"""What pre-market trades and the earnings calendar do to the shipped model's forecast. All prices are invented."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.earnings import EarningsReport, earnings_frame
from newsfactor.market.quotes import Quote, quote_frame
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.parts import quotes as by_quotes
from newsfactor.news.article import article_frame
from newsfactor.shipped import MODELS
from newsfactor.trading.limits import LimitRule, LimitRules, Openings, limit_prices
from tests.memory_source import MemorySource, one_morning, timed
from tests.service import at

FRIDAY, MONDAY, TUESDAY = date(2026, 12, 11), date(2026, 12, 14), date(2026, 12, 15)
CLOSE = 100.0


@pytest.fixture(scope="module")
def model():
    return load_model(MODELS["current"])


@pytest.fixture(scope="module")
def forecaster(model):
    return Forecaster(model)


@pytest.fixture(scope="module")
def market(model):
    """One close for each stock, so the model's saved volatilities are used."""
    rows = pd.DataFrame(
        {"day": pd.Timestamp(FRIDAY), "ticker": model.tickers, "open": np.nan, "close": CLOSE}
    )
    return MemorySource([], article_frame([]), rows)


def quote(ticker, move, when=None):
    return Quote(when or at(MONDAY, 9, 15), ticker, CLOSE * (1 + move))


def holding(market, titles=("Nothing",), quotes=(), reports=()):
    news = article_frame(timed(at(MONDAY, 8), title) for title in titles)
    rows = quote_frame(each._replace(time=pd.Timestamp(each.time).tz_convert("UTC")) for each in quotes)
    return replace(market, news=news, quote_rows=rows, earnings_rows=earnings_frame(reports))


@pytest.fixture(scope="module")
def forecast(forecaster, market):
    def of(*arguments, **named):
        result = one_morning(forecaster, MONDAY, holding(market, *arguments, **named))
        numbers = result.forecast.table().droplevel("date")
        numbers.attrs = {each.code: each.message for each in result.caveats}
        return numbers

    return of


def test_the_fast_posterior_is_that_of_the_plain_gaussian_model(monkeypatch):
    monkeypatch.setattr(by_quotes, "DEGREES_OF_FREEDOM", 1e12)
    monkeypatch.setattr(by_quotes, "FEW_QUOTES", 0)
    random = np.random.default_rng(0)
    loadings, surprises = random.normal(0.3, 0.1, (30, 4)), random.normal(size=30)
    own, noise = random.uniform(0.01, 1, (2, 30))
    factors, own_surprises, _ = by_quotes.posterior(surprises, loadings, own, noise)
    gaps = loadings @ loadings.T + np.diag(own)
    slowly = gaps @ np.linalg.solve(gaps + np.diag(noise), surprises)
    assert loadings @ factors + own_surprises == pytest.approx(slowly)


def test_a_quote_overrules_the_news_which_is_still_shown(forecast):
    titles = ["Nike shares plunge 8% premarket after profit misses"]
    news, flat = forecast(titles).loc["NKE"], forecast(titles, [quote("NKE", 0)]).loc["NKE"]
    assert news["news_log_return"] == news["log_return"] == flat["news_log_return"] < -0.04
    assert np.isnan(news["pre_market_move"])
    assert flat["pre_market_move"] == 0
    assert flat["fair_open"] == pytest.approx(CLOSE, abs=0.5)
    assert abs(flat["log_return"]) < 0.005
    assert abs(flat["probability_up"] - 0.5) < 0.1
    assert flat["log_return_low"] < 0 < flat["log_return_high"]


def test_quotes_reach_the_market_and_the_peers_of_those_that_traded(forecast, model):
    fallen = forecast(quotes=[quote(ticker, -0.02) for ticker in model.tickers[::5]])
    untraded = fallen[fallen["pre_market_move"].isna()]
    assert untraded["log_return"].median() == pytest.approx(-0.02, abs=0.006)
    assert untraded["probability_up"].median() < 0.25

    chips = ["NVDA", "AMD", "AVGO", "LRCX", "AMAT", "KLAC", "MRVL"]
    others = [quote(ticker, 0) for ticker in model.tickers[::5] if ticker not in (*chips, "MU", "KO")]
    moved = forecast(quotes=[*others, *(quote(ticker, 0.04) for ticker in chips)])["log_return"]
    assert moved["MU"] > 0.005 > abs(moved["KO"])


def test_only_the_last_quote_between_the_close_and_the_cutoff_counts_and_less_as_it_ages(forecast):
    def effect(*quotes):
        return forecast(quotes=quotes).at["KO", "log_return"] - forecast().at["KO", "log_return"]

    assert effect(quote("KO", 0.01, at(MONDAY, 9, 25)), quote("KO", 0.01, at(FRIDAY, 9))) == 0
    assert effect(quote("KO", 0.01)) > 1.5 * effect(quote("KO", 0.01, at(FRIDAY, 18))) > 0
    assert effect(quote("KO", -0.02, at(MONDAY, 7)), quote("KO", 0.01)) == effect(quote("KO", 0.01))


@pytest.mark.parametrize(
    ("ticker", "move"), [("NKE", -0.9), ("NKE", 9), ("NKE", -0.5), ("KO", -0.4), ("NOPE", 0.01)]
)
def test_an_odd_print_is_set_aside_with_a_warning(forecast, ticker, move):
    titles, sound = ["Nike opens a store"], [quote("AAPL", 0.004)]
    with_it = forecast(titles, [*sound, quote(ticker, move)])
    pd.testing.assert_frame_equal(with_it, forecast(titles, sound))
    assert ticker in with_it.attrs["quotes_of_other_stocks" if ticker == "NOPE" else "quotes_set_aside"]
    assert "quotes_set_aside" not in forecast(titles, sound).attrs


@pytest.mark.parametrize(
    ("title", "move"), [("Moderna halts its trial", -0.4), ("Moderna plunges 50% premarket", -0.5)]
)
def test_a_real_fall_with_news_behind_it_is_believed_and_leaves_the_market_alone(forecast, title, move):
    moved = forecast([title], [quote("MRNA", move)])["log_return"]
    assert moved["MRNA"] == pytest.approx(np.log1p(move), rel=0.05)
    assert abs(moved.median() - forecast([title])["log_return"].median()) < 0.001


def test_a_lone_quote_hardly_moves_the_market(forecast):
    for move in (-0.01, -0.03, -0.15):
        assert abs(forecast(quotes=[quote("KO", move)])["log_return"].median()) < 0.002


def test_quotes_give_a_forecast_on_a_morning_without_articles(forecast):
    assert forecast([], [quote("KO", 0.02)]).at["KO", "log_return"] > 0.015


def test_the_explanation_adds_up_with_quotes(forecaster, market):
    source = holding(
        market, ["Nvidia cuts its outlook"], [quote("NVDA", -0.05), quote("AMD", -0.02), quote("KO", 0)]
    )
    result = one_morning(forecaster, MONDAY, source)
    explanation = forecaster.explain(MONDAY, source.news, result.history, "AMD", result.forecast)
    total = result.log_return[forecaster.model.tickers.index("AMD")]
    assert explanation.terms.iloc[0][["term", "kind"]].tolist() == ["its own quote", "quote"]
    assert explanation.terms["log_return"].sum() == pytest.approx(total, abs=1e-14)
    assert explanation.articles["log_return"].sum() + explanation.rest_log_return == pytest.approx(
        total, abs=1e-14
    )


def test_a_released_model_shows_quotes_and_reports_but_gives_the_numbers_that_it_gave(market):
    old = Forecaster(load_model(MODELS["bundled"]))
    plain = one_morning(old, MONDAY, holding(market))
    more = one_morning(
        old,
        MONDAY,
        holding(market, quotes=[quote("KO", 0.02)], reports=[EarningsReport(MONDAY, "KO", "before_open")]),
    )
    assert np.array_equal(more.log_return, plain.log_return)
    assert np.array_equal(more.expected_move, plain.expected_move)
    assert more.pre_market_move[old.model.tickers.index("KO")] == pytest.approx(np.log(1.02))
    assert "quotes_not_used" in {each.code for each in more.caveats}


@pytest.mark.parametrize(
    ("day", "when", "label"),
    [
        (FRIDAY, "after_close", "overnight"),
        (date(2026, 12, 12), "", "overnight"),
        (MONDAY, "before_open", "overnight"),
        (MONDAY, "during", "overnight"),
        (MONDAY, "after_close", "tonight"),
        (TUESDAY, "before_open", "tonight"),
        (TUESDAY, "during", None),
        (FRIDAY, "before_open", None),
    ],
)
def test_a_prediction_says_when_its_company_reports(forecast, day, when, label):
    with_it, without = forecast(reports=[EarningsReport(day, "MSFT", when)]), forecast()
    assert with_it["earnings"].dropna().to_dict() == ({"MSFT": label} if label else {})
    assert with_it["log_return"].equals(without["log_return"])
    raised = with_it["expected_move"] / without["expected_move"]
    assert (raised["MSFT"] > 1.8) == (label == "overnight")
    assert (raised.drop("MSFT") == 1).all()


def test_a_report_is_sized_by_the_stocks_own_earlier_ones_and_timed_by_its_habit(model):
    days = pd.DatetimeIndex(trading_calendar().days(date(2025, 1, 2), FRIDAY))
    returns = pd.DataFrame(0.012 * np.resize([1, -1], len(days))[:, None] * np.ones(2), days, ["KO", "MSFT"])
    answered = days[10:-130:63]
    returns.loc[answered] = [0.01, 0.12]
    rows = (
        (CLOSE * np.exp(returns.cumsum()))
        .stack()
        .rename_axis(["day", "ticker"])
        .rename("close")
        .reset_index()
    )
    evenings = [trading_calendar().previous_day(day.date()) for day in answered]
    reports = [EarningsReport(day, ticker, "after_close") for day in evenings for ticker in returns]
    reports += [EarningsReport(FRIDAY, ticker) for ticker in returns]
    source = holding(MemorySource([], article_frame([]), rows.assign(open=np.nan)), reports=reports)
    result = one_morning(Forecaster(model), MONDAY, source)
    calm, wild = (model.tickers.index(ticker) for ticker in returns)
    assert result.earnings[calm] == "overnight"
    assert result.expected_move[wild] > 2 * result.expected_move[calm]


def test_a_morning_with_quotes_has_its_own_rule_for_limits_and_only_for_quoted_stocks():
    ones, nobody = np.ones((2, 2)), np.zeros((2, 2), bool)
    has_quote = np.array([[False, False], [True, False]])
    openings = Openings(CLOSE * ones, 0 * ones, 0 * ones, ones, 0.01 * ones, nobody, has_quote, {})
    from_news = LimitRules(from_news=LimitRule(deviations=2))
    assert limit_prices(openings, from_news).flags["no_edge"].tolist() == [[False, False], [True, True]]
    limits = limit_prices(openings, from_news.model_copy(update={"with_quotes": LimitRule(deviations=1)}))
    assert limits.buy_below == pytest.approx(np.array([[97.97, 97.97], [98.95, np.nan]]), nan_ok=True)
    assert limits.flags["no_quote"].tolist() == [[False, False], [False, True]]
