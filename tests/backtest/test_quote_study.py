import pytest

from newsfactor.backtest.quote_study import study_quotes
from newsfactor.market.horizons import ByHorizon
from tests.backtest.made_up import NAN, forecast_from, frame

GAP, DAYTIME = frame([[0.02, -0.02, 0.03]] * 6), frame([[-0.01, 0.01, 0.01]] * 6)
RETURNS = ByHorizon(GAP + DAYTIME, DAYTIME)
# News alone has every sign wrong, quotes alone one of three, and both together none.
FORECAST = forecast_from(
    news_log_return=-GAP,
    news_gap=GAP / 2,
    log_return_without_news=GAP * [1, 1, -1],
    gap_without_news=GAP * [1, 1, -1],
    log_return=GAP,
    gap=GAP,
    has_quote=GAP.notna(),
)


def test_the_same_calls_are_scored_on_both_horizons_and_news_gains_over_quotes_alone():
    found = study_quotes(FORECAST, RETURNS)
    columns = (found.news_alone, found.quotes_alone, found.both, found.gain_from_news)
    assert [each.accuracy["close_to_close"].value for each in columns] == pytest.approx([0, 2 / 3, 1, 1 / 3])
    assert [each.accuracy["open_to_close"].value for each in columns] == pytest.approx(
        [2 / 3, 0, 1 / 3, 1 / 3]
    )
    assert [each.rank_ic["close_to_close"].value for each in columns] == pytest.approx([-1, -0.5, 1, 1.5])
    assert [each.fair_open_error_bps.value for each in columns] == pytest.approx([350 / 3, 200, 0, 200])
    assert (found.days, found.previous_close_error_bps.value) == (6, pytest.approx(700 / 3))
    assert found.always_up["close_to_close"].value == pytest.approx(2 / 3)


def test_without_opens_only_close_to_close_is_scored_and_without_returns_nothing():
    both = study_quotes(FORECAST, RETURNS._replace(open_to_close=DAYTIME * NAN)).both
    assert both.accuracy["close_to_close"].value == 1
    assert both.accuracy["open_to_close"] is both.fair_open_error_bps is None
    assert study_quotes(FORECAST, ByHorizon(GAP * NAN, GAP * NAN)) is None
