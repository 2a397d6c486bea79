from datetime import date

from tests.service import FRIDAY, MONDAY, TUESDAY, at, post, problem

THURSDAY = date(2024, 9, 5)


def pages(api, address):
    while address:
        answer = api.get(address)
        yield answer.json()
        address = answer.json()["next"] and answer.url.join(answer.json()["next"])


def test_days_come_oldest_first_with_their_newest_revision(database_url, api):
    assert api.get("/v1/predictions").json() == {"days": [], "next": None}
    newest = {day: post(api, day, [f"Oil rises on {day}"]) for day in (MONDAY, THURSDAY, TUESDAY, FRIDAY)}
    newest[MONDAY] = post(api, MONDAY, ["Oil falls"])
    listed = api.get("/v1/predictions").json()["days"]
    assert [(row["revision"], row["late"]) for row in listed] == [
        (1, True),
        (1, True),
        (2, False),
        (1, False),
    ]
    assert all(row.items() <= newest[day].items() for row, day in zip(listed, sorted(newest), strict=True))
    assert [page["days"] for page in pages(api, "/v1/predictions?limit=3")] == [listed[:3], listed[3:]]
    span = pages(api, f"/v1/predictions?from={FRIDAY}&to={MONDAY}&limit=1")
    assert [page["days"] for page in span] == [[listed[1]], [listed[2]]]
    assert problem(api.get(f"/v1/predictions?from={MONDAY}&to={FRIDAY}"), 422)["field"] == "from"


def test_a_morning_lists_what_its_forecast_used(database_url, api):
    story = {
        "title": "Oil falls",
        "text": "Crude slid.",
        "url": "https://example.com/oil",
        "tickers": ["SYN02"],
    }
    others = [
        "Untimed",
        {"title": "After the bell", "published": "2024-09-09T11:30:00-04:00"},
        {"title": "Friday's own", "published": "2024-09-06T07:00:00-04:00"},
    ]
    times = {"published": "2024-09-09T11:10:00Z", "updated": "2024-09-09T11:10:00Z"}
    used = post(api, MONDAY, [story | times, *others])["articles"]["used"]
    page = api.get(f"/v1/articles?date={MONDAY}").json()
    assert (page["total"], page["next"], page["articles"][0]["published"]) == (used, None, None)
    assert page["articles"][1] == story | times | {"publisher": "", "in_window": True}
    assert api.get("/v1/articles").json() == page
    whole_day = api.get(f"/v1/articles?date={MONDAY}&include=outside_window").json()["articles"]
    assert [each["in_window"] for each in whole_day] == [True, True, False]
    assert api.get(f"/v1/articles?date={TUESDAY}").json()["articles"] == []
    assert "2024-09-09" in problem(api.get("/v1/articles?date=2024-09-07"), 422)["detail"]


def test_articles_that_arrive_meanwhile_shift_no_page(api):
    titles = [f"Story {number}" for number in range(5)]
    api.post(
        "/v1/articles",
        json=[{"title": title, "published": str(at(MONDAY, 7, n))} for n, title in enumerate(titles)],
    )
    seen = []
    for page in pages(api, f"/v1/articles?date={MONDAY}&limit=2"):
        seen += [article["title"] for article in page["articles"]]
        api.post("/v1/articles", json=[{"title": f"Earlier {len(seen)}", "published": str(at(MONDAY, 6))}])
    assert seen == titles
    assert api.get(f"/v1/articles?date={MONDAY}").json()["total"] == 8
