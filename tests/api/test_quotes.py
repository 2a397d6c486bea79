from datetime import timedelta

import pandas as pd
import pytest

from newsfactor.client import Client
from tests.live import listening
from tests.service import MONDAY, at, codes, post, problem


@pytest.fixture
def news(api, articles):
    api.post("/v1/articles", json=articles).raise_for_status()


def test_a_post_of_quotes_alone_is_stored_once_however_often_it_comes(api, news, clock, importer):
    quotes = [
        {"ticker": "syn01", "price": 50},
        {"ticker": "SYN02", "price": 60, "time": f"{MONDAY}T12:00:00Z"},
    ]
    assert post(api, MONDAY, [], quotes=quotes, dry_run=True)["revision"] is None
    assert importer.exported("quotes") == []
    for _ in range(2):
        assert api.post("/v1/predictions", json={"quotes": quotes}).json()["revision"] == 1
        clock.now += timedelta(seconds=30)
    assert importer.exported("quotes") == [
        (at(MONDAY, 8).isoformat(), "SYN02", "60.0"),
        (at(MONDAY, 9).isoformat(), "SYN01", "50.0"),
    ]


def test_a_bad_quote_is_a_warning_and_a_bad_list_stores_nothing(api, importer):
    assert "quotes_set_aside" in codes(
        post(api, MONDAY, ["Oil rises"], quotes=[{"ticker": "SYN01", "price": -1}], dry_run=True)
    )
    for quotes in ("SYN01", [5], [{"ticker": "SYN01"}], [{"price": 5}]):
        answer = api.post("/v1/predictions", json={"articles": ["Oil falls"], "quotes": quotes})
        assert problem(answer, 422)["field"] == "quotes"
    assert importer.exported("quotes") == importer.exported("news") == []


def test_the_quotes_of_a_news_vendors_reply_are_passed_over(api):
    reply = {"quotes": [{"symbol": "SYN01"}], "news": [{"title": "Oil falls"}]}
    assert api.post("/v1/predictions", json=reply).json()["articles"]["added"] == 1


@pytest.mark.parametrize(
    ("kind", "row"), [("quotes", {"price": 50}), ("earnings", {"date": "2024-10-24", "when": "after_close"})]
)
def test_the_routes_that_only_store(api, kind, row):
    path, as_csv = f"/v1/{kind}?ticker=SYN01", pd.DataFrame([row]).to_csv(index=False)
    assert api.post(path, json={kind: [row], "dry_run": True}).json()["added"] == 1
    assert api.post(path, json={kind: [row]}).json()["added"] == 1
    assert api.post(path, content=as_csv, headers={"Content-Type": "text/csv"}).json()["already_there"] == 1
    assert api.post(path, json={kind: [], "dry_run": False}).json()["read"] == 0
    assert problem(api.post(path, json={kind: [dict.fromkeys(row, "x")]}), 422)["field"] == kind


def test_the_client(news, clock, importer):
    with listening(clock) as url, Client(url) as client:
        assert client.post_morning(MONDAY, quotes=pd.Series({"SYN01": 50, "SYN02": None})).revision == 1
        assert client.post_quotes({"SYN01": 50, "SYN03": 70})["added"] == 1
        timed = pd.DataFrame({"time": [at(MONDAY, 8)], "ticker": "SYN04", "price": 80})
        assert client.post_quotes(timed)["added"] == 1
        assert client.post_earnings([{"date": MONDAY, "ticker": "SYN01"}])["added"] == 1
    assert [row[1] for row in importer.exported("quotes")] == ["SYN04", "SYN01", "SYN03"]
