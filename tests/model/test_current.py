"""What a user sees on pasting an invented headline into a new service."""

from datetime import date

import pandas as pd
import pytest

import newsfactor as nf
from newsfactor.model.caveats import about_model
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.news.article import article_frame
from newsfactor.shipped import MODELS
from tests.memory_source import MemorySource, forecast_of, timed

DAY = date(2026, 12, 29)
BASIS_POINT = 1e-4


@pytest.fixture(scope="module")
def forecaster():
    return Forecaster(load_model(MODELS["current"]))


@pytest.fixture(scope="module")
def history(forecaster):
    nothing = MemorySource([], article_frame([]), pd.DataFrame(columns=["day", "ticker", "open", "close"]))
    return forecaster.history(DAY, nothing)


def morning(title, text=""):
    return article_frame([timed(f"{DAY}T08:30-05:00", title, text)])


@pytest.fixture(scope="module")
def effect(forecaster):
    """What a headline changes in one member, by ticker."""

    def of(title, text="", member="log_return"):
        quiet, told = (
            forecast_of(forecaster, DAY, each) for each in (morning("Nothing"), morning(title, text))
        )
        return pd.Series(getattr(told, member) - getattr(quiet, member), forecaster.model.tickers)

    return of


@pytest.mark.parametrize(
    ("title", "signs"),
    [
        ("Morgan Stanley Downgrades Nvidia to Equal-Weight", {"NVDA": -1}),
        ("UBS Raises Price Target on Boeing", {"BA": 1}),
        ("$NVDA plunges 12%", {"NVDA": -1}),
        ("Chipmaker (NASDAQ:NVDA) plunges 12%", {"NVDA": -1}),
        ("NVDA stock plunges 12%", {"NVDA": -1}),
        ("FDA rejects Pfizer drug", {"PFE": -1}),
        ("Nike Sees Q3 Sales $10.9B vs $11.5B Est", {"NKE": -1}),
        ("Nike Sees Q3 Sales $11.5B vs $10.9B Est", {"NKE": 1}),
        ("Nike Q2 EPS $1.03 vs $0.85 Est", {"NKE": 1}),
        ("Uber loss narrows", {"UBER": 1}),
        ("Apple rises while Boeing falls", {"AAPL": 1, "BA": -1}),
        ("Google cuts its outlook", {"GOOG": -1, "GOOGL": -1}),
    ],
)
def test_company_news_moves_its_subjects_most(effect, title, signs):
    moved = effect(title)
    assert {
        ticker: 1 if moved[ticker] > 0 else -1 for ticker in moved.abs().nlargest(len(signs)).index
    } == signs
    assert moved[list(signs)].abs().min() > 5 * BASIS_POINT


def test_a_takeover_sends_its_target_far_up(effect):
    moved = effect("Chevron to buy Devon Energy for $53 billion")
    assert moved["DVN"] > 0.03 > 0 > moved["CVX"]


@pytest.mark.parametrize(
    ("title", "sign"),
    [
        ("S&P 500 futures -1.8%", -1),
        ("S&P 500 futures +1.8%", 1),
        ("Unemployment rises", -1),
        ("Inflation soars", -1),
        ("VIX spikes", -1),
    ],
)
def test_market_news_sets_nearly_every_call(forecaster, title, sign):
    assert (sign * forecast_of(forecaster, DAY, morning(title)).log_return > 0).mean() > 0.9


def test_an_advertisement_in_the_body_has_no_effect(effect):
    advertisement = "The 10 stocks that made the cut could produce monster returns in the coming years."
    assert effect("Nike Names New CFO", advertisement).equals(effect("Nike Names New CFO"))


def test_results_raise_the_expected_move_of_that_stock(effect):
    raised = effect("Nike Q2 profit misses estimates, cuts outlook", member="expected_move")
    assert raised.idxmax() == "NKE"
    assert raised["NKE"] > 0.01


def test_the_explanation_names_the_event_and_adds_up(forecaster, history):
    articles = morning("Nike cuts its outlook", "Stock futures fall 1%.")
    total = forecast_of(forecaster, DAY, articles).log_return[forecaster.model.tickers.index("NKE")]
    explanation = forecaster.explain(DAY, articles, history, "NKE")
    named = set(zip(explanation.terms["term"], explanation.terms["kind"], strict=True))
    assert {
        ("guidance cut", "event"),
        ("reports on US futures, by their stated size", "market_report"),
    } <= named
    assert explanation.terms["log_return"].sum() == pytest.approx(total, abs=1e-14)
    assert explanation.articles["log_return"].sum() + explanation.rest_log_return == pytest.approx(
        total, abs=1e-14
    )


def test_the_ages_of_its_weights_and_of_its_stocks_are_told_apart(forecaster):
    warnings = {each.code: each.message for each in forecast_of(forecaster, DAY, morning("Hello")).caveats}
    assert "stale_stocks" not in warnings
    assert "stale_model" not in warnings
    a_year_on = {each.code: each.message for each in about_model(forecaster.model.metadata, date(2027, 6, 1))}
    assert "stock list is from 2026" in a_year_on["stale_model"]
    assert len(forecaster.model.tickers) == 553


@pytest.mark.parametrize("company", ["Coca-Cola", "Palantir"])
def test_a_stated_move_is_not_overshot_however_wild_the_stock(effect, company):
    small, large = (
        effect(f"{company} shares jump {size}% premarket after profit beats").max() for size in (3, 8)
    )
    assert 0 < small < large
    assert 0.02 < large < 0.08


def test_every_front_names_the_same_days_that_it_has_learned_from(cli):
    days = "news of 2008-01-01 to 2013-09-30 and 2017-01-01 to 2026-04-30"
    for text in (repr(nf.load("current")), cli("models", "show", "current").out):
        assert days in " ".join(text.split()) and "2022-12-31" not in text
