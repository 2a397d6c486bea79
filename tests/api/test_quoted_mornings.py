"""What each front shows of mornings with quotes and an earnings calendar."""

import json
import os
from datetime import date

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from pydantic import TypeAdapter

from examples import bot
from newsfactor.backtest.quote_study import NewsAndQuotes
from newsfactor.client import Client
from newsfactor.market.calendar import trading_calendar
from newsfactor.trading.limits import LimitRule, LimitRules
from tests.live import listening
from tests.service import MONDAY, TUESDAY, activated, at, codes, morning
from tests.trading.with_limits import prices_between, with_limits

DAYS = trading_calendar().days(date(2024, 9, 3), MONDAY)
WITH_QUOTES = LimitRules(with_quotes=LimitRule(deviations=1, with_own_news=True))


@pytest.fixture
def url(request, model_file, market, clock, tmp_path, isolated_settings):
    """A service that forecast `DAYS` on time, all but the first with quotes. Its limit rules are the parameter."""
    rules = getattr(request, "param", LimitRules())
    activated(
        os.environ["NEWSFACTOR_DATABASE_URL"], with_limits(model_file, tmp_path, rules, synthetic=False)
    )
    quotes = pd.read_csv(market / "quotes.csv")
    times = pd.to_datetime(quotes["time"], utc=True)
    clock.now = at(MONDAY, 17)
    with listening(clock) as url, Client(url) as client:
        client.post_prices(prices_between(market, "2024-06-03", MONDAY))
        client.post_quotes(quotes[times.between(at(DAYS[0], 16), at(MONDAY, 9))])
        client.post_earnings([{"date": MONDAY, "ticker": "SYN01", "when": "before_open"}])
        for day in DAYS:
            clock.now = at(day, 9, 20)
            client.post_morning(day, morning(market, day))
        yield url


def test_the_record_and_the_backtest_score_news_and_quotes_alike(url, clock, cli, tmp_path):
    clock.now = at(MONDAY, 17)
    with Client(url) as client:
        record, served = client.performance(), client.forecast(MONDAY).predictions
    file = tmp_path / "forecasts.parquet"
    tested = json.loads(cli("backtest", "--from", DAYS[0], "--format", "json", "--forecasts", file).out)

    assert (record["days"], record["quotes"]["days"]) == (5, 4)
    declared = TypeAdapter(NewsAndQuotes)
    assert declared.dump_python(declared.validate_python(record["quotes"]), mode="json") == record["quotes"]
    recorded, replayed = (pd.json_normalize(each["quotes"]).iloc[0].dropna() for each in (record, tested))
    # The record lacks what past prices say from open to close.
    inexact = recorded.index.str.contains("(?:quotes_alone|gain_from_news).fair_open")
    assert recorded[~inexact].to_dict() == pytest.approx(replayed[~inexact].to_dict())
    assert recorded[inexact].to_dict() == pytest.approx(replayed[inexact].to_dict(), abs=1)
    assert tested["size"]["interval_coverage_on_earnings"] is not None
    assert "News and quotes, on the 4 days with quotes" in cli("backtest", "--from", DAYS[0]).out

    written = pd.read_parquet(file).set_index(["date", "ticker"]).loc[MONDAY]
    members = ["news_log_return", "pre_market_move", "earnings"]
    pd.testing.assert_frame_equal(written[members], served[members])


def test_predict_adds_columns_after_the_old_ones_and_says_that_there_are_no_limits(url, cli):
    plain, quoted = (cli("predict", "--date", day).out for day in (DAYS[0], MONDAY))
    assert plain.splitlines()[1].endswith("flags") and "No limits" not in plain
    assert quoted.splitlines()[1].split()[-5:] == ["flags", "pre-market", "news", "alone", "earnings"]
    assert next(line for line in quoted.splitlines() if line.startswith("SYN01")).endswith("overnight")
    assert "No limits this morning" in quoted
    assert "Limits on mornings with quotes: none" in cli("models", "show").out


@pytest.mark.parametrize("url", [WITH_QUOTES], indirect=True)
def test_only_stocks_with_a_stored_quote_get_orders(url, clock, capsys):
    with Client(url) as client:
        forecast = client.forecast(MONDAY)
        quote = {
            "ticker": "SYN01",
            "price": forecast.predictions.at["SYN01", "fair_open"],
            "time": at(TUESDAY, 8),
        }
        clock.now = at(TUESDAY, 9)
        no_articles = client.post_morning(TUESDAY, quotes=[quote], dry_run=True)
    assert "thin_morning" in no_articles.warnings and no_articles.orders(per_stock=2_000, total=1e9).empty
    clock.now = at(MONDAY, 9, 21)
    rows, caps = forecast.predictions, {"per_stock": 2_000, "total": 8_000}
    quoted = rows["pre_market_move"].dropna()
    assert 4 < len(quoted) < len(rows)
    assert set(forecast.orders(per_stock=2_000, total=1e9)["ticker"]) == set(quoted.index)
    prices = rows["predicted_close"] * np.exp(quoted - rows["log_return"])
    assert forecast.orders(**caps).equals(forecast.orders(**caps, quotes=prices))

    bot.main(["--url", url, "--date", str(MONDAY), "--total", "8000", "--net", "8000"])
    printed = [line.split()[1] for line in capsys.readouterr().out.splitlines() if "at the open" in line]
    assert printed == list(forecast.orders(**caps, quotes=prices, both_sides=False)["ticker"])


def test_a_backtest_warns_of_quotes_that_the_model_does_not_use(url, cli, model_file, tmp_path):
    model = with_limits(model_file, tmp_path, preset="paper")
    tested = json.loads(cli("backtest", "--model", model, "--from", DAYS[0], "--format", "json").out)
    assert tested["quotes"] is None and "quotes_not_used" in codes(tested)


def test_the_dashboard(page, url, clock):
    clock.now = at(MONDAY, 17)
    page.goto(url)
    expect(page.locator("#market")).to_contain_text("and pre-market prices of")
    expect(page.locator("#previous")).to_contain_text("Friday 6 September")
    page.locator("#earnings").get_by_role("link", name="SYN01").click()
    expect(page.locator("#panel dl")).to_contain_text("reported since the last close")
    expect(page.locator("#panel dl")).to_contain_text("News alone")
    page.get_by_role("link", name="Table").click()
    page.select_option("#columns", "limits")
    expect(page.locator("#table-help")).to_contain_text("No limits: validation found no edge")
    expect(page.locator("#stocks th")).to_have_text(["Ticker", "Name", "Fair open", "Pre-market", "Flags"])
    page.select_option("#day", str(DAYS[0]))
    expect(page.locator("#stocks th")).to_have_text(["Ticker", "Name", "Fair open", "Flags"])

    page.get_by_role("link", name="Record").click()
    expect(page.locator("#quote-record tbody tr")).to_have_count(5)
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
