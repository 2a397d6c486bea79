import numpy as np
import pytest

from newsfactor.backtest.study_caveats import data_caveats
from newsfactor.model.metadata import Span
from tests.backtest.made_up import NAN, frame, market_of, noise, prices_of, study_of


def pieces():
    random = np.random.default_rng(17)
    gaps, daytime, forecast = (noise(random, 150, 8) for _ in range(3))
    return *prices_of(gaps, daytime), frame(forecast)


def codes(study):
    asked = Span(study.market.days[0].date(), study.market.days[-1].date())
    return {caveat.code for caveat in data_caveats(study, asked, tuple(f"S{i}" for i in range(8)), False)}


def test_the_papers_strategy_trades_the_close_to_close_calls_from_open_to_close():
    opens, closes = (
        frame([[9, 9, 9], [10, 10, 10], [10, NAN, 10]]),
        frame([[9, 9, 9], [11, 12, 8], [9, 11, 11]]),
    )
    calls = frame([[0, 0, 0], [1, 1, -1], [1, 1, -1]])
    study = study_of(market_of(opens, closes), calls, -calls)
    assert study.daily_returns["model"].tolist() == pytest.approx([0.15, -0.1])
    assert study.daily_returns["long_only"].tolist() == pytest.approx([-0.2, 0.1])
    assert study.accuracy["model"]["open_to_close"].value == pytest.approx(2 / 5)


def test_days_without_news_are_spent_in_cash_and_scored_for_nobody():
    opens, closes, forecast = pieces()
    silent = forecast.index[110:120]
    study = study_of(market_of(opens, closes, 100), forecast.drop(silent))
    assert (len(study.days), len(study.daily_returns["model"])) == (40, 50)
    assert not study.daily_returns["model_net"][silent].any()
    assert study.daily_returns["u_bah"][silent].all()
    expected = (closes.diff().loc[study.days] > 0).to_numpy().mean()
    assert study.accuracy["always_up"]["close_to_close"].value == pytest.approx(expected)
    assert codes(study) == {"days_without_news", "missing_indices"}


def test_missing_prices_are_reported():
    opens, closes, forecast = pieces()
    closes.iloc[100:, 0] = closes.iloc[120] = opens.iloc[130:, 1] = NAN
    closes.iloc[140:, 2] *= 50
    opens.iloc[140:, 2] *= 50
    study = study_of(market_of(opens, closes, 100), forecast)
    assert codes(study) == {
        "days_left_out",
        "stocks_without_prices",
        "missing_opens",
        "suspected_splits",
        "missing_indices",
    }
    assert all(0.7 < metrics["return"] < 1.3 for metrics in study.trading.values())


def test_opens_copied_from_the_previous_close_do_not_make_the_gap_tradable():
    _, closes, _ = pieces()
    study = study_of(market_of(closes.shift(), closes, 100), np.log(closes).diff())
    assert (study.verdict.close_to_close.answer, study.verdict.open_to_close.answer) == ("yes", "no_prices")
    assert list(study.trading) == ["u_bah", "mvp_bah"]
    assert "no_opens" in codes(study)


def test_a_forecast_shrunk_to_zero_never_trades():
    opens, closes, forecast = pieces()
    study = study_of(market_of(opens, closes, 100), forecast, forecast * 0)
    assert [earned.days_invested > 0 for earned in study.profits.values()] == [True, False, False, False]
    assert "no_open_to_close_forecast" in codes(study)


def test_days_with_no_open_to_close_call_are_not_scored_as_down():
    opens, closes, _ = pieces()
    perfect = np.log(closes / opens)
    partly = perfect.copy()
    partly.iloc[:-10] = 0
    study = study_of(market_of(opens, closes), perfect, partly)
    assert study.accuracy["model"]["open_to_close"].value == 1
    assert (study.verdict.open_to_close.answer, study.verdict.after_costs.answer) == ("too_few_days", "yes")
    assert study.profits["top_k"].days_invested == 10


def test_a_forecast_that_knows_the_day_is_called_too_good():
    opens, closes, _ = pieces()
    assert {"too_good", "short_price_history"} <= codes(
        study_of(market_of(opens, closes), np.log(closes / opens))
    )


def test_skill_that_the_model_has_without_news_is_not_credited_to_the_news():
    opens, closes, _ = pieces()
    market, perfect = market_of(opens, closes), np.log(closes / opens)
    from_prices, from_news = (study_of(market, perfect, without_news=bare) for bare in (perfect, -perfect))
    assert [gain.open_to_close.value for gain in from_prices.gain_from_news.values()] == [0, 0]
    assert from_news.gain_from_news["rank_ic"].open_to_close.value == pytest.approx(2)
    assert codes(from_prices) - codes(from_news) == {"skill_without_news"}
