from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.history import History
from newsfactor.news.article import Article, article_frame
from tests.memory_source import one_morning, timed

DAY = date(2024, 9, 3)


def morning(source, day=DAY):
    return source.articles(trading_calendar().previous_day(day), day)


def forecast(forecaster, source, day=DAY, articles=None):
    if articles is not None:
        on_the_day = articles[articles["session"] == pd.Timestamp(day)]
        source = replace(
            source, news=pd.concat([source.news[source.news["session"] < pd.Timestamp(day)], on_the_day])
        )
    return one_morning(forecaster, day, source)


def codes(result):
    return {caveat.code for caveat in result.caveats}


def test_nothing_from_the_cutoff_on_changes_a_forecast(trained, source):
    cutoff = trading_calendar().cutoff(DAY, trained.window)
    titles = source.news["title"].where(source.news["published"] < cutoff, "Stocks crash")
    at_cutoff = article_frame([timed(cutoff, title) for title in morning(source)["title"]])
    later = source.rows["day"] >= pd.Timestamp(DAY)
    changed = replace(
        source,
        news=pd.concat([source.news.assign(title=titles), at_cutoff], ignore_index=True),
        rows=source.rows.assign(
            close=source.rows["close"] * np.where(later, 1.2, 1), open=source.rows["open"].mask(later)
        ),
    )
    expected = forecast(Forecaster(trained), source).log_return
    assert expected.any()
    assert np.array_equal(forecast(Forecaster(trained), changed).log_return, expected)


def test_the_order_of_articles_does_not_matter(trained, source):
    shuffled = forecast(Forecaster(trained), source, articles=morning(source).sample(frac=1, random_state=0))
    assert np.array_equal(shuffled.log_return, forecast(Forecaster(trained), source).log_return)


def test_cached_history_follows_changes_to_earlier_news_and_prices(trained, source):
    forecaster = Forecaster(trained)
    before = forecaster.history(DAY, source)
    changed = replace(
        source, news=source.news.iloc[::2], rows=source.rows[source.rows["day"] != "2024-08-28"]
    )
    after = forecaster.history(DAY, changed)
    assert after.to_bytes() == Forecaster(trained).history(DAY, changed).to_bytes()
    assert not np.array_equal(after.baseline.deviation, before.baseline.deviation)
    assert not np.array_equal(after.exposures.volatility, before.exposures.volatility)


def test_terms_and_articles_each_add_up_to_the_forecast(trained, source):
    forecaster = Forecaster(trained)
    history = History.from_bytes(forecaster.history(DAY, source).to_bytes())
    articles = pd.concat(
        [morning(source), article_frame([Article(DAY, None, "", f"{trained.names[3]} soars")])]
    )
    result = forecast(forecaster, source, articles=articles)
    explanation = forecaster.explain(DAY, articles, history, trained.tickers[3])
    assert len(explanation.articles) > 1
    assert ("event" in set(explanation.terms["kind"])) == (trained.metadata.preset == "default")
    for name in ("log_return", "open_to_close_log_return"):
        total = pytest.approx(getattr(result, name)[3], abs=1e-14)
        assert explanation.terms[name].sum() == total
        assert explanation.articles[name].sum() + getattr(explanation, f"rest_{name}") == total
    with pytest.raises(NotFoundError, match="NOPE"):
        forecaster.explain(DAY, articles, history, "NOPE")


def test_the_articles_account_for_all_but_prices_and_drift(model_file, source):
    forecaster = Forecaster(load_model(model_file))
    assert forecaster.model.features.signs != "none"
    explanation = forecaster.explain(DAY, morning(source), forecaster.history(DAY, source), "SYN01")
    not_news = explanation.terms[explanation.terms["kind"].isin(["prices", "drift"])]
    assert explanation.rest_log_return == pytest.approx(not_news["log_return"].sum(), abs=1e-14)


def test_an_empty_window_is_an_error(trained, source):
    with pytest.raises(InputError, match="no articles for 2024-09-03"):
        forecast(
            Forecaster(trained), source, articles=article_frame([timed("2024-09-03T09:25:00-04:00", "Late")])
        )


def test_caveats(model_file, source):
    forecaster = Forecaster(load_model(model_file))
    assert codes(forecast(forecaster, source)) == {"synthetic_model"}
    assert "in_sample" in codes(forecast(forecaster, source, date(2024, 3, 1)))
    assert "thick_morning" in codes(forecast(forecaster, source, articles=pd.concat([morning(source)] * 9)))
    assert "stale_prices" in codes(
        forecast(forecaster, replace(source, rows=source.rows[source.rows["day"] < "2024-08-25"]))
    )
    day = date(2026, 1, 5)
    assert codes(forecast(forecaster, source, day, article_frame([Article(day, None, "Мир")]))) == {
        *("synthetic_model", "stale_model", "stale_stocks", "short_history", "short_price_history"),
        *("untimed_articles", "thin_morning", "no_known_terms"),
    }


def test_a_delisted_stock_is_flagged_and_owes_nothing_to_its_old_prices(model_file, source):
    gone = (source.rows["ticker"] == "SYN01") & (source.rows["day"] > "2024-08-15")
    listed = [source.listed[0]._replace(spans=((None, date(2024, 8, 15)),)), *source.listed[1:]]
    delisted = replace(source, listed=listed, rows=source.rows[~gone])
    forecaster = Forecaster(load_model(model_file))
    result = one_morning(forecaster, DAY, delisted)
    assert [
        np.flatnonzero(result.forecast.has_flag(code)).tolist() for code in ("not_listed", "no_recent_price")
    ] == [
        [0],
        [0],
    ]
    assert np.isnan([result.predicted_close[0], result.fair_open[0]]).all()
    for ticker, has_trends in (("SYN01", False), ("SYN02", True)):
        kinds = set(forecaster.explain(DAY, morning(source), result.history, ticker).terms["kind"])
        assert ("prices" in kinds) == has_trends
