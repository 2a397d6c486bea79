import csv
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from newsfactor.market.renames import TickerChange
from newsfactor.settings import Settings
from newsfactor.store.store import open_store
from tests.processes import eventually
from tests.service import (
    FIRST_MEMBERS,
    FRIDAY,
    LATEST,
    MONDAY,
    NEW_MEMBERS,
    TUESDAY,
    at,
    codes,
    post,
    problem,
    serving,
    store_revision,
)


def holding(answer):
    return {"If-None-Match": answer.headers["etag"]}


def waiting(api, count=1):
    eventually(lambda: api.app.state.service.board.waiting == count)


def test_etag_holds_until_a_new_revision(api, articles):
    post(api, MONDAY, articles[:10])
    first = api.get(LATEST)
    for held in (first.headers["etag"], f'"other", W/{first.headers["etag"]}'):
        unchanged = api.get(LATEST, headers={"If-None-Match": held})
        assert (unchanged.status_code, unchanged.content) == (304, b"")
        assert unchanged.headers["x-forecast-date"] == str(MONDAY)
    assert api.get(f"{LATEST}?format=csv", headers=holding(first)).status_code == 200
    post(api, MONDAY, articles)
    assert api.get(LATEST, headers=holding(first)).json()["revision"] == 2


def test_answered_post_is_seen_at_once_by_another_replica(database_url, api, clock, articles):
    with serving(clock) as other:
        for revision in range(1, 5):
            other.get(LATEST)
            post(api, MONDAY, articles[:revision])
            assert other.get(LATEST).json()["revision"] == revision


def test_mondays_forecast_says_on_tuesday_that_it_is_stale(api, clock, articles):
    post(api, MONDAY, articles)
    fresh = api.get(LATEST)
    assert not fresh.json()["stale"] and "stale_forecast" not in codes(fresh.json())
    clock.now = at(TUESDAY, 8)
    eventually(lambda: api.get(LATEST, headers=holding(fresh)).status_code == 200)
    stale = api.get(LATEST)
    assert stale.json()["stale"] and "stale_forecast" in codes(stale.json())
    assert api.get(LATEST, headers=holding(stale)).headers["x-forecast-stale"] == "true"


def test_neither_a_past_nor_a_distant_date_displaces_the_latest(database_url, api, clock):
    distant = date(2025, 9, 9)
    assert "early_forecast" in codes(post(api, distant, ["Mistyped year"]))
    post(api, MONDAY, ["Oil rises"])
    assert post(api, FRIDAY, ["Oil falls"])["late"]
    post(api, TUESDAY, ["A day early"])
    assert api.get(LATEST).json()["date"] == str(MONDAY)
    assert api.get(f"/v1/predictions/{distant}").json()["date"] == str(distant)
    clock.now = at(MONDAY, 17)
    eventually(lambda: api.get(LATEST).json()["date"] == str(TUESDAY))


def test_tickers_and_csv(api, articles):
    rows = post(api, MONDAY, articles)["predictions"]
    assert api.get(f"{LATEST}?tickers=syn03, SYN01&tickers=SYN03").json()["predictions"] == [rows[2], rows[0]]
    assert "NOPE" in problem(api.get(f"{LATEST}?tickers=SYN01,NOPE"), 422)["detail"]
    by_query = api.get(f"{LATEST}?format=csv")
    assert api.get(LATEST, headers={"Accept": "text/csv, application/json;q=0.5"}).text == by_query.text
    assert (
        api.get(LATEST, headers={"Accept": "text/csv;q=0.5, application/json"}).json()["predictions"] == rows
    )
    table = list(csv.DictReader(by_query.text.splitlines()))
    assert [float(row["log_return"]) for row in table] == [row["log_return"] for row in rows]
    assert (table[0]["date"], table[0]["revision"], table[0]["stale"]) == (str(MONDAY), "1", "false")


def test_wait_ends_when_something_newer_exists(api, articles):
    with ThreadPoolExecutor() as pool:
        first = pool.submit(api.get, f"/v1/predictions/{MONDAY}?wait=60")
        waiting(api)
        post(api, MONDAY, articles[:10])
        assert first.result().json()["revision"] == 1
        second = pool.submit(api.get, f"{LATEST}?wait=60", headers=holding(first.result()))
        waiting(api)
        post(api, FRIDAY, ["Not newer"])
        post(api, MONDAY, articles)
        assert (second.result().json()["date"], second.result().json()["revision"]) == (str(MONDAY), 2)


def test_wait_for_the_latest_passes_over_a_stale_one(api):
    post(api, FRIDAY, ["Oil falls"])
    assert api.get(f"{LATEST}?wait=0.05").json()["stale"]
    with ThreadPoolExecutor() as pool:
        poll = pool.submit(api.get, f"{LATEST}?wait=60")
        waiting(api)
        post(api, MONDAY, ["Oil rises"])
        assert poll.result().json()["date"] == str(MONDAY)


def test_wait_ends_at_anything_newer_even_if_stale(api):
    with ThreadPoolExecutor() as pool:
        for revision in (1, 2):
            poll = pool.submit(api.get, f"{LATEST}?wait=100")
            waiting(api)
            post(api, FRIDAY, [f"Story {revision}"])
            assert poll.result(50).json()["revision"] == revision


def test_wait_that_runs_out(api):
    problem(api.get(f"{LATEST}?wait=0.05"), 404)
    post(api, MONDAY, ["Oil rises"])
    assert api.get(f"{LATEST}?wait=0.05", headers=holding(api.get(LATEST))).status_code == 304
    assert problem(api.get(f"{LATEST}?revision=2&wait=0.05"), 404)["field"] == "revision"
    for wait in ("-1", "301", "nan"):
        assert problem(api.get(f"{LATEST}?wait={wait}"), 422)["field"] == "wait"


def test_one_waiting_client_too_many(model, clock):
    with serving(clock, max_waiting_clients=1) as api, ThreadPoolExecutor() as pool:
        poll = pool.submit(api.get, f"{LATEST}?wait=60")
        waiting(api)
        refused = api.get(f"{LATEST}?wait=60")
        post(api, MONDAY, ["Oil rises"])
        assert problem(refused, 429) and "retry-after" in refused.headers
        assert poll.result().status_code == 200


@pytest.mark.parametrize("limit", ["", "&limit=2"])
def test_explanation_adds_up_and_stays_with_its_revision(database_url, api, market, articles, limit):
    forecast = post(api, MONDAY, articles[:40])["predictions"][4]
    url = f"/v1/predictions/{MONDAY}/syn05?revision=1{limit}"
    explanation = api.get(url).json()
    assert forecast.items() <= explanation.items()
    for way in ("terms", "articles"):
        assert len(explanation[way]) == 2 if limit else len(explanation[way]) > 2
        for horizon in ("log_return", "open_to_close_log_return"):
            total = sum(part[horizon] for part in [*explanation[way], explanation["rest"][way]])
            assert total == pytest.approx(forecast[horizon], abs=1e-12)

    earlier = [each | {"published": "2024-09-09T01:00:00-04:00"} for each in articles]
    api.post("/v1/prices", content=(market / "prices.csv").read_bytes()).raise_for_status()
    assert post(api, MONDAY, earlier)["predictions"][4] != forecast
    assert api.get(url).json() == explanation
    assert problem(api.get(f"/v1/predictions/{MONDAY}/NOPE"), 404)["field"] == "ticker"


def test_missing_tickers_can_be_skipped(api, articles):
    rows = post(api, MONDAY, articles)["predictions"]
    answer = api.get(f"{LATEST}?tickers=NOPE,SYN02,n/a?&missing=skip")
    assert (
        answer.json()["predictions"] == [rows[1]]
        and "NOPE, 'n/a?'" in answer.json()["warnings"][-1]["message"]
    )
    assert answer.headers["x-forecast-warnings"].endswith(",unknown_tickers")
    problem(api.get(f"{LATEST}?tickers=NOPE,SYN02"), 422)
    assert api.get(f"{LATEST}?tickers=NYSE:SYN02").json()["predictions"] == [rows[1]]
    assert "unknown_tickers" not in codes(api.get(f"{LATEST}?tickers=SYN02&missing=skip").json())
    header = api.get(f"{LATEST}?format=csv").text.splitlines()[:1]
    assert api.get(f"{LATEST}?tickers=NOPE&missing=skip&format=csv").text.splitlines() == header


def test_new_members_follow_the_old_columns_and_are_null_in_an_old_forecast(api, articles):
    post(api, MONDAY, articles)
    store_revision(MONDAY, lambda row: {name: row[name] for name in FIRST_MEMBERS})
    store_revision(MONDAY, lambda row: row | NEW_MEMBERS)
    old, new = (f"/v1/predictions/{MONDAY}?revision={revision}" for revision in (2, 3))
    eventually(lambda: api.get(new).is_success)
    nulls = dict.fromkeys(NEW_MEMBERS).items()
    assert nulls <= api.get(old).json()["predictions"][0].items()
    assert nulls <= api.get(f"/v1/predictions/{MONDAY}/SYN01?revision=2").json().items()
    assert NEW_MEMBERS.items() <= api.get(new).json()["predictions"][0].items()
    for address, cells in [(old, "," * 10), (new, "0.02,0.015,-0.024,0.027,down,0.48,3,50.1,49.25,,one|two")]:
        header, first, *_ = api.get(f"{address}&format=csv").text.splitlines()
        assert header.split(",") == [
            *FIRST_MEMBERS,
            "date",
            "revision",
            "model",
            "late",
            "stale",
            *NEW_MEMBERS,
            "news_log_return",
            "pre_market_move",
            "earnings",
        ]
        log_return = first.split(",")[1]
        assert first.endswith(f",false,false,{cells},{log_return},,")


def test_no_open_to_close_call_is_null_on_every_route_whichever_release_stored_it(api, cli):
    assert api.post("/v1/models/current/activate").is_success
    headlines = ["Stock futures plunge as banks tumble"]
    posted = post(api, MONDAY, headlines)
    then = {"open_to_close_direction": "down", "open_to_close_probability_up": 0.5}
    warnings = [{"code": "no_open_to_close_skill", "message": 'Its "down" is no call.'}]
    store_revision(MONDAY, lambda row: row | then, warnings=warnings)

    repeated, stored = post(api, MONDAY, headlines), api.get(LATEST).json()
    explained = api.get(f"/v1/predictions/{MONDAY}/AAPL").json()
    printed = json.loads(cli("predict", "--date", MONDAY, "--format", "json").out)
    assert repeated["revision"] == stored["revision"] == explained["revision"] == 2
    rows = [explained, *(row for each in (posted, stored, printed) for row in each["predictions"])]
    assert {(row["open_to_close_log_return"], *map(row.get, then)) for row in rows} == {(0, None, None)}
    table = csv.DictReader(api.get(f"{LATEST}?format=csv").text.splitlines())
    assert {row[name] for row in table for name in then} == {""}
    assert stored["warnings"][0]["message"].startswith("No open-to-close forecast")
    assert cli("predict", "--date", MONDAY).out.splitlines()[1].split().count("call") == 1


def test_old_and_new_ticker_answer_before_and_after_a_rename(api, articles):
    row = post(api, MONDAY, articles)["predictions"][0]
    problem(api.get(f"{LATEST}?tickers=NEWER"), 422)
    with open_store(Settings().database_url) as store, store.writing() as db:
        db.add_ticker_change(TickerChange("SYN01", "NEW", FRIDAY))
        db.add_ticker_change(TickerChange("NEW", "NEWER", MONDAY))
    eventually(lambda: api.get(f"{LATEST}?tickers=NEWER").is_success)
    later = post(api, MONDAY, ["Oil falls"])["predictions"][0]
    for revision, stored in ((1, row), (2, later)):
        for ticker in ("SYN01", "new", "NEWER"):
            polled = api.get(f"{LATEST}?revision={revision}&tickers={ticker}").json()
            explained = api.get(f"/v1/predictions/{MONDAY}/{ticker}?revision={revision}").json()
            assert polled["predictions"] == [stored] and stored.items() <= explained.items()
            for answer in (polled, explained):
                assert ("renamed_ticker" in codes(answer)) == (ticker != stored["ticker"])
    assert api.get(f"{LATEST}?tickers=SYN01,NEWER").json()["predictions"] == [later]
    assert api.get("/v1/stocks").json()["stocks"][0]["ticker"] == "NEWER"
    assert api.get("/v1/stocks/SYN01/similar").json() == api.get("/v1/stocks/NEWER/similar").json()
