import math

import pytest

from tests.service import FRIDAY, MONDAY, at, post


def stock(forecast, ticker="SYN01"):
    return next(row for row in forecast["predictions"] if row["ticker"] == ticker)


def quote(price):
    return [{"ticker": "SYN01", "price": price, "time": at(MONDAY, 8, 50).isoformat()}]


def test_a_revision_explains_itself_after_its_quote_was_corrected(api, articles):
    close = 50.0
    api.post("/v1/prices", json=[{"date": str(FRIDAY), "ticker": "SYN01", "close": close}]).raise_for_status()
    news = stock(post(api, MONDAY, articles))
    first, corrected = (post(api, MONDAY, [], quotes=quote(close * ratio)) for ratio in (1.05, 0.95))
    assert (first["revision"], corrected["revision"]) == (2, 3)
    assert stock(first)["pre_market_move"] == pytest.approx(math.log(1.05))
    assert stock(first)["log_return"] > 0.03 > -0.03 > stock(corrected)["log_return"]
    assert stock(first)["news_log_return"] == news["log_return"]

    explained = api.get(f"/v1/predictions/{MONDAY}/SYN01", params={"revision": 2}).json()
    assert sum(term["log_return"] for term in explained["terms"]) == pytest.approx(stock(first)["log_return"])

    up, down = (
        stock(api.get(f"/v1/predictions/{MONDAY}", params={"market_move": move}).json())
        for move in (0.01, -0.01)
    )
    assert up["fair_open"] > 1.005 * down["fair_open"]


def test_new_articles_and_earnings_dates_reach_a_morning_that_was_read_before(api, articles):
    before = post(api, MONDAY, articles[:-1])
    assert post(api, MONDAY, articles)["articles"]["used"] == before["articles"]["used"] + 1
    report = {"date": str(MONDAY), "ticker": "SYN01", "when": "before_open"}
    api.post("/v1/earnings", json=[report]).raise_for_status()
    after = stock(post(api, MONDAY, []))
    assert (stock(before)["earnings"], after["earnings"]) == (None, "overnight")
    assert after["expected_move"] > 1.5 * stock(before)["expected_move"]
