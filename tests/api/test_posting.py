import json
import math

import pytest

from newsfactor.settings import Settings
from newsfactor.store.store import open_store
from tests.service import FRIDAY, LATEST, MONDAY, TUESDAY, at, codes, post, problem, serving

JSON = {"Content-Type": "application/json"}


def stored_count():
    with open_store(Settings().database_url) as store, store.reading() as db:
        return sum(db.news.counts().values())


def test_posted_forecast_is_the_latest_also_after_a_restart(database_url, model, clock, articles):
    with serving(clock) as api:
        posted = post(api, MONDAY, articles)
    count = len(articles)
    assert posted["articles"] == {"used": count, "added": count, "duplicates": 0, "outside_window": 0}
    assert (posted["date"], posted["revision"], posted["model"]) == (str(MONDAY), 1, model.id)
    assert (posted["created_at"], posted["late"]) == ("2024-09-09T13:00:00Z", False)
    assert [row["ticker"] for row in posted["predictions"]] == list(model.tickers)
    assert all((row["direction"] == "up") == (row["log_return"] > 0) for row in posted["predictions"])
    with serving(clock) as api:
        assert api.get(LATEST).json() == posted


def test_posting_again_adds_only_what_is_new(database_url, api, clock, articles):
    first = post(api, MONDAY, articles[:30])
    second = post(api, MONDAY, articles[20:50])
    assert (second["revision"], second["articles"]["added"], second["articles"]["duplicates"]) == (2, 20, 10)
    assert second["predictions"] != first["predictions"]
    assert api.get(f"/v1/predictions/{MONDAY}?revision=1").json() == first

    clock.now = at(MONDAY, 10)
    again = post(api, MONDAY, [*articles[:50], {"title": "After the bell", "published": "2024-09-09T09:40"}])
    assert again["articles"] == {"used": 50, "added": 1, "duplicates": 50, "outside_window": 1}
    assert (again["revision"], again["late"], again["created_at"]) == (2, False, second["created_at"])
    assert api.get(LATEST).json() == second


@pytest.mark.parametrize(("minute", "late", "default"), [(24.99, False, MONDAY), (25, True, TUESDAY)])
def test_cutoff_decides_late_and_the_default_date(api, clock, minute, late, default):
    clock.now = at(MONDAY, 9, minute)
    assert post(api, MONDAY, ["Oil rises"])["late"] is late
    undated = api.post("/v1/predictions", json={"articles": ["Oil rises"]}).json()
    assert (undated["date"], "untimed_articles" in codes(undated)) == (str(default), True)


def test_dry_run_equals_the_real_post_and_stores_nothing(database_url, api, articles):
    post(api, MONDAY, articles[:10])
    dry = post(api, MONDAY, articles, dry_run=True)
    assert api.post("/v1/articles?dry_run=true", json=articles).json()["added"] == len(articles) - 10
    assert (stored_count(), api.get(LATEST).json()["revision"]) == (10, 1)
    assert post(api, MONDAY, articles) == dry | {"revision": 2}
    assert dry["revision"] is None


def test_morning_with_nothing_in_its_window_is_refused_whole(database_url, api):
    for articles in ([], [{"title": "At the cutoff", "published": "2024-09-09T09:25:00-04:00"}]):
        answer = api.post("/v1/predictions", json={"date": str(MONDAY), "articles": articles})
        assert problem(answer, 422)["field"] == "articles"
    assert stored_count() == 0
    problem(api.get(LATEST), 404)


def test_articles_and_prices_posted_earlier_go_into_the_forecast(database_url, api, articles):
    stored = api.post("/v1/articles", json={"articles": articles + articles[:3]}).json()
    assert (stored["added"], stored["duplicates"]) == (len(articles), 3)
    problem(api.get(LATEST), 404)
    assert post(api, MONDAY, [])["predictions"][0]["predicted_close"] is None
    prices = f"date,open,close\n{FRIDAY},49,50\n2024-09-07,1,1\n"
    summary = api.post("/v1/prices?ticker=syn01", content=prices, headers={"Content-Type": "text/csv"}).json()
    assert (summary["added"], summary["set_aside"][0]["count"]) == (1, 1)
    forecast = post(api, MONDAY, [])
    first, second = forecast["predictions"][:2]
    assert first["predicted_close"] == pytest.approx(50 * math.exp(first["log_return"]))
    assert (forecast["revision"], second["predicted_close"]) == (2, None)


def test_vendor_reply_takes_its_date_from_the_query(api):
    reply = [{"headline": "Oil rises", "summary": "", "datetime": int(at(FRIDAY, 7).timestamp())}]
    answer = api.post(f"/v1/predictions?date={FRIDAY}&include=intensities", json=reply)
    assert (answer.json()["articles"]["used"], "intensities" in answer.json()) == (1, True)
    assert api.get(answer.headers["content-location"]).json()["date"] == str(FRIDAY)
    both = api.post(f"/v1/predictions?date={FRIDAY}", json={"date": str(MONDAY), "articles": ["Oil rises"]})
    assert problem(both, 422)["field"] == "date"


def test_day_without_trading_names_the_next(api):
    answer = api.post("/v1/predictions", json={"date": "2025-01-09", "articles": ["Oil rises"]})
    assert "2025-01-10" in problem(answer, 422)["detail"]
    assert "2025-01-10" in problem(api.get("/v1/predictions/2025-01-09?wait=60"), 404)["detail"]
    assert problem(api.get("/v1/predictions/20240115"), 422)["field"] == "date"


def test_odd_text_is_stored_on_either_database(database_url, api):
    articles = ["a\0b", "lone \ud800", "石油価格が上昇", {"title": "'); --", "url": "u\0\udfff"}]
    answer = api.post("/v1/predictions", content=json.dumps({"articles": articles}), headers=JSON)
    assert answer.json()["articles"]["used"] == 4
    assert api.get(f"/v1/predictions/{MONDAY}/SYN01").status_code == 200
    problem(api.post("/v1/models/a%00b/activate"), 404)
    problem(api.post("/v1/predictions", content=json.dumps({"date": "\ud800"}), headers=JSON), 422)


def test_ten_thousand_full_articles_pass_the_default_limits(api):
    text = "Shares of the company rose after its quarterly report, analysts said. " * 45
    answer = post(api, MONDAY, [{"title": f"Story {number}", "text": text} for number in range(10_000)])
    assert answer["articles"]["used"] == 10_000


def test_requests_past_a_limit_store_nothing(model, clock):
    limits = {
        "max_body_bytes": 300_000,
        "max_articles": 2,
        "max_article_characters": 20,
        "max_json_elements": 50_000,
    }
    with serving(clock, **limits) as api:
        for body, field in [
            (json.dumps(["a", "b", "c"]), "articles"),
            (json.dumps(["a", "b" * 21]), "articles[1]"),
            (b" " * 300_001, "body"),
            (iter([b" " * 100_000] * 4), "body"),
        ]:
            assert problem(api.post("/v1/predictions", content=body, headers=JSON), 413)["field"] == field
        assert "32" in problem(api.post("/v1/articles", content="[" * 10_000, headers=JSON), 413)["detail"]
        for path in ("/v1/articles", "/v1/prices"):
            assert "50,000" in problem(api.post(path, json=[0] * 60_000), 413)["detail"]
        problem(api.post("/v1/articles", content="{", headers=JSON), 422)
        problem(api.post("/v1/articles", json=["a"], headers={"Content-Encoding": "gzip"}), 415)
    assert stored_count() == 0


@pytest.mark.parametrize(
    "query", ["dry_run=true", "dryrun=1", "dry-run=YES", "DryRun", "dry=on&dry_run=false"]
)
def test_dry_run_in_any_spelling_stores_nothing_on_any_post(api, model, query):
    prices = {"prices": [{"date": str(FRIDAY), "ticker": "SYN01", "close": 50}]}
    answers = [
        api.post(f"/v1/predictions?{query}", json=["Oil rises"]).json(),
        api.post(f"/v1/articles?{query}", json=["Oil rises"]).json(),
        api.post(f"/v1/prices?{query}", json=prices).json(),
        api.post(f"/v1/models/bundled/activate?{query}").json(),
    ]
    assert not any("unknown_parameter" in codes({"warnings": []} | answer) for answer in answers)
    assert (answers[0]["revision"], answers[1]["added"], answers[2]["added"]) == (None, 1, 1)
    assert (stored_count(), api.get("/v1/stocks").json()["model"]) == (0, model.id)
    assert api.post("/v1/prices", json=prices | {"dry_run": True}).json() == answers[2]
    assert api.post("/v1/prices?dryrun=false", json=prices).json() == answers[2]
    assert api.post("/v1/prices", json=prices).json()["already_there"] == 1


def test_dry_run_that_is_neither_yes_nor_no_is_refused(api):
    assert problem(api.post("/v1/articles?dryrun=ture", json=["Oil rises"]), 422)["field"] == "dry_run"
    assert stored_count() == 0


def test_unknown_parameters_are_named_in_the_answer_alone(api):
    query = "?tickr=SYN01&key=hush"
    for answer in (
        api.post(f"/v1/predictions{query}", json=["Oil rises"]),
        api.post(f"/v1/articles{query}", json=["Oil rises"]),
        api.post(f"/v1/prices{query}", content=f"date,ticker,close\n{FRIDAY},SYN01,50\n"),
        *(api.get(path + query) for path in (LATEST, f"/v1/predictions/{MONDAY}/SYN01", "/v1/stocks")),
        api.post(f"/v1/models/bundled/activate{query}"),
    ):
        warning = answer.json()["warnings"][-1]
        assert warning["code"] == "unknown_parameter" and "'tickr', 'key'" in warning["message"]
        assert "hush" not in answer.text
    assert "unknown_parameter" not in codes(api.get(f"{LATEST}?tickers=SYN01&_=1725886800").json())


def test_the_query_settles_revised_times_and_a_publishers_clock(api):
    def counts_at(article, query=""):
        answer = api.post(f"/v1/articles{query}", json=[article]).json()
        stored = api.get(f"/v1/articles?date={FRIDAY}&include=outside_window").json()["articles"]
        return answer, [each["published"] for each in stored if each["title"] == article["title"]]

    revised = {"published": "2024-09-06T11:10:00Z", "updated": "2024-09-06T19:30:00Z"}
    answer, times = counts_at(revised | {"title": "Oil closes lower"})
    assert times == [revised["updated"]] and "the parameter first_times" in str(answer["warnings"])
    assert counts_at(revised | {"title": "Gas rises"}, "?first_times=true")[1] == [revised["published"]]
    shifted = {"title": "Banks rally", "published": "2024-09-06T11:30:00Z", "publisher": "Wire"}
    assert counts_at(shifted, "?new_york_clock=Wire")[1] == ["2024-09-06T15:30:00Z"]


def test_content_location_is_absolute_unless_a_proxy_may_hide_a_prefix(api, articles):
    def prefix(headers):
        answer = api.post(
            "/v1/predictions", json={"date": str(MONDAY), "articles": articles}, headers=headers
        )
        return answer.headers["content-location"].removesuffix(f"/v1/predictions/{MONDAY}?revision=1")

    assert prefix({}) == prefix({"X-Forwarded-Prefix": "/"}) == ""
    assert prefix({"X-Forwarded-Prefix": "/tools/news/", "X-Forwarded-For": "127.0.0.1"}) == "/tools/news"
    for name in ("X-Forwarded-For", "Forwarded", "Via"):
        assert prefix({name: "proxy"}) == ".."
    for unusable in ("//other.invalid", "news", "/a/../b", "/a, /b", "/a?b", "/\\a"):
        assert prefix({"X-Forwarded-Prefix": unusable}) == ".."
    api.app.root_path = "/mounted"
    assert prefix({"X-Forwarded-For": "127.0.0.1"}) == "/mounted"
