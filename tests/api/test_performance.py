import math
from datetime import date

import pytest

from newsfactor.market.calendar import trading_calendar
from tests.service import FRIDAY, MONDAY, TUESDAY, at, morning, post, problem


def test_last_on_time_revision_is_scored_once_its_prices_arrive(database_url, api, clock, articles):
    post(api, MONDAY, articles[:5])
    calls = post(api, MONDAY, articles[:50])["predictions"][:4]
    clock.now = at(TUESDAY, 17)
    assert post(api, MONDAY, articles)["late"] and post(api, TUESDAY, ["Too late"])["late"]
    before = api.get("/v1/performance").json()
    assert (before["days"], before["days_awaiting_prices"], before["days_only_late"]) == (0, 1, 1)
    assert before["accuracy"]["model"] == {"close_to_close": None, "open_to_close": None}

    # Three of the four close as called, and one of the four moves from its open as called.
    prices, up = [], 0
    for number, call in enumerate(calls):
        close = 100 + math.copysign(1, call["log_return"]) * (1 if number else -1)
        opening = close - math.copysign(0.5, call["open_to_close_log_return"]) * (-1 if number else 1)
        up += close > 100
        for day, pair in {FRIDAY: (100, 100), MONDAY: (opening, close), TUESDAY: (100, 100)}.items():
            prices.append({"date": str(day), "ticker": call["ticker"], "open": pair[0], "close": pair[1]})
    api.post("/v1/prices", json={"prices": prices}).raise_for_status()
    record = api.get("/v1/performance").json()
    assert [(day["date"], day["revision"]) for day in record["daily"]] == [(str(MONDAY), 2)]
    assert record["accuracy"]["model"] == {
        "close_to_close": {"value": 0.75, "low": None, "high": None},
        "open_to_close": {"value": 0.25, "low": None, "high": None},
    }
    assert record["accuracy"]["always_up"]["close_to_close"]["value"] == up / 4


def test_record_of_several_days_has_intervals_and_filters(api, clock, market, model):
    for day in trading_calendar().days(date(2024, 9, 3), TUESDAY):
        clock.now = at(day, 9)
        post(api, day, morning(market, day))
    clock.now = at(TUESDAY, 17)
    api.post("/v1/prices", content=(market / "prices.csv").read_bytes()).raise_for_status()
    record = api.get(f"/v1/performance?model={model.id}").json()
    for horizon in ("close_to_close", "open_to_close"):
        estimate = record["rank_ic"][horizon]
        assert estimate["low"] < estimate["value"] < estimate["high"]
        assert estimate["value"] == pytest.approx(sum(day[horizon]["rank_ic"] for day in record["daily"]) / 6)
    assert api.get(f"/v1/performance?from={FRIDAY}&to={MONDAY}").json()["daily"] == record["daily"][3:5]
    assert api.get("/v1/performance?model=bundled").json()["days"] == 0
    problem(api.get(f"/v1/performance?from={MONDAY}&to={FRIDAY}"), 422)
