"""One replica's duties against the stand-in: forecasts, what they admit, webhooks and the status."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

from standardwebhooks import Webhook

from newsfactor.automation.delivery import own_secret
from newsfactor.automation.status import automation_status
from newsfactor.market.calendar import Window
from newsfactor.operations.status.notices import SOURCE_CODES, source_caveats
from newsfactor.settings import Configuration
from tests.automation.attending import events, look, stored
from tests.processes import eventually
from tests.service import FRIDAY, LATEST, MONDAY, TUESDAY, at, codes, lengthen_lease, serving, store_revision
from tests.stand_ins.vendors import Answer
from tests.wire import failing, stories


def troubles(store, clock, day=MONDAY):
    with store.reading() as db:
        return [caveat.code for caveat in source_caveats(db, day, Window(), clock())]


def test_a_forecast_waits_for_its_sources_but_not_past_its_time(start, store, clock):
    clock.now = at(MONDAY, 9, 23)
    duties = start()
    assert look(duties, "forecast")["forecast"] is None
    look(duties, "news:alpaca")
    assert "on time" in look(duties, "forecast")["forecast"].detail

    clock.now = at(TUESDAY, 9, 23)
    assert look(duties, "forecast")["forecast"] is None
    clock.now += timedelta(seconds=40)
    assert "no articles" in look(duties, "forecast")["forecast"].detail


def test_quotes_are_pulled_before_a_forecast_which_neither_waits_for_them_nor_looks_broken(
    start, wire, store, clock
):
    sources = [{"kind": "alpaca", "url": wire.url, "only": only, "name": only} for only in ("news", "quotes")]
    configuration = Configuration(sources=[*sources, {"kind": "alphavantage", "url": wire.url}])
    duties, released = start(configuration), threading.Event()
    wire.trades, clock.now = {"SYN01": {at(MONDAY, 8): 50}}, at(MONDAY, 8, 24)
    runs = look(duties, "quotes:quotes", "earnings:alphavantage")
    assert (runs["quotes:quotes"].due, runs["earnings:alphavantage"].due) == (clock.now, at(MONDAY, 6, 30))
    assert "1 added" in runs["quotes:quotes"].detail and runs["earnings:alphavantage"].state == "failed"
    assert troubles(store, clock) == []

    wire.fault = lambda request, answer: released.wait() and None if "trades" in request.path else None
    clock.now = at(MONDAY, 9, 22)
    with ThreadPoolExecutor() as pool:
        try:
            pool.submit(look, duties, "quotes:quotes")
            eventually(lambda: len(wire.asked("/v2/stocks/trades")) == 2)
            clock.now = at(MONDAY, 9, 23)
            assert "on time" in look(duties, "news:news", "forecast")["forecast"].detail
        finally:
            released.set()
    assert codes(stored(store).content) & SOURCE_CODES == {"quotes_unavailable"}
    with store.reading() as db:
        assert [each.state for each in automation_status(db, configuration, clock()).sources] == [
            "ok",
            "ok",
            "failed",
        ]


def test_after_downtime_a_late_forecast_says_so_and_missed_mornings_are_reported(
    start, wire, store, clock, configuration
):
    clock.now = at(date(2024, 9, 5), 20)
    look(start())
    assert events(wire) == []

    clock.now = at(MONDAY, 11)
    duties = start()
    look(duties)
    look(duties)
    assert stored(store).late and stored(store).content["articles"]["used"] == 5
    assert stored(store, FRIDAY) is None
    with store.reading() as db:
        assert "No forecast for 2024-09-09" in automation_status(db, configuration, clock()).problems[-1]
    assert sorted(events(wire)) == [
        ("forecast.created", "2024-09-09"),
        ("morning.missed", "2024-09-06"),
        ("morning.missed", "2024-09-09"),
    ]
    assert [json.loads(each.body)["data"].get("late") for each in wire.asked("/hooks")].count(True) == 1


def test_a_late_forecast_never_displaces_one_that_was_on_time(start, wire, store, clock):
    look(start())
    wire.stories += stories(3, at(MONDAY, 9, 10), 100)
    clock.now = at(MONDAY, 9, 40)
    assert look(start())["forecast"].state == "skipped"
    assert (stored(store).revision, stored(store).late) == (1, False)
    assert events(wire) == [("forecast.created", "2024-09-09"), ("job.failed", "forecast")]


def test_a_failed_or_silent_source_shows_until_it_recovers(start, wire, store, clock, configuration):
    duties = start()
    look(duties)
    assert troubles(store, clock) == []

    wire.fault = lambda request, answer: Answer(500) if "news" in request.path else None
    for clock.now in (at(MONDAY, 9, 22), at(MONDAY, 9, 23)):
        look(duties)
    assert troubles(store, clock) == ["source_failed"] and troubles(store, clock, FRIDAY) == []
    assert "source_failed" in codes(stored(store).content) and stored(store).revision == 2
    assert events(wire).count(("job.failed", "news:alpaca")) == 1
    with store.reading() as db:
        status = automation_status(db, configuration, clock())
    assert [source.state for source in status.sources] == ["failed"]
    assert len(status.problems) == 1 and "500" in status.problems[0]
    assert (status.jobs[0].last_success_at, status.jobs[0].next_run) == (at(MONDAY, 9), at(MONDAY, 9, 24))

    wire.fault, clock.now = failing(), at(TUESDAY, 8)
    look(duties, "news:alpaca")
    assert troubles(store, clock, TUESDAY) == ["source_silent"]
    wire.stories += stories(1, at(TUESDAY, 8), 100)
    clock.now = at(TUESDAY, 8, 20)
    look(duties, "news:alpaca")
    assert troubles(store, clock, TUESDAY) == []


def test_the_status_notices_that_no_schedule_runs(start, store, clock, configuration):
    look(start())
    with store.reading() as db:
        assert automation_status(db, configuration, clock()).problems == []
        later = automation_status(db, configuration, at(MONDAY, 9, 20))
    assert [job.name for job in later.jobs if job.overdue] == ["news:alpaca"]


def test_a_webhook_outlasts_a_receivers_outage_and_a_restart(start, wire, store, clock, configuration):
    wire.fault = lambda request, answer: Answer(503) if "hooks" in request.path else None
    look(start(), "news:alpaca", "forecast")
    with store.reading() as db:
        status = automation_status(db, configuration, clock())
    assert (status.webhooks[0].pending, status.webhooks[0].error) == (1, "it answered 503")
    assert "token" not in status.model_dump_json()

    wire.fault = failing()
    for _ in range(2):
        clock.now += timedelta(seconds=5)
        look(start(), "nothing")
    refused, delivered = wire.asked("/hooks")
    assert (refused.headers["webhook-id"], refused.body) == (delivered.headers["webhook-id"], delivered.body)
    assert json.loads(delivered.body)["data"]["path"] == "/v1/predictions/2024-09-09?revision=1"


def test_a_webhook_is_not_tried_again_once_a_newer_revision_has_arrived(
    start, wire, store, clock, configuration
):
    wire.fault = lambda request, answer: Answer(503) if "hooks" in request.path else None
    duties = start()
    look(duties, "news:alpaca", "forecast")
    wire.fault = failing()
    store_revision(MONDAY)
    for _ in range(2):
        look(duties, "nothing")
        clock.now += timedelta(seconds=5)
    assert [json.loads(each.body)["data"]["revision"] for each in wire.asked("/hooks")] == [1, 2]
    with store.reading() as db:
        (backlog,) = automation_status(db, configuration, clock()).webhooks
    assert (backlog.pending, backlog.given_up) == (0, 0)


def test_a_poll_that_follows_a_webhook_gets_its_revision(start, wire, clock, monkeypatch):
    duties = start()
    look(duties, "news:alpaca", "forecast")
    lengthen_lease(monkeypatch)
    with serving(clock) as api:
        for _ in range(2):
            api.get(LATEST)
        store_revision(MONDAY)
        look(duties, "nothing")
        assert json.loads(wire.asked("/hooks")[-1].body)["data"]["revision"] == 2
        assert api.get(LATEST).json()["revision"] == 2


def test_a_webhook_is_given_up_after_a_day_and_follows_no_redirect(start, wire, store, clock, configuration):
    moved = Answer(307, headers={"Location": f"{wire.url}/hooks/elsewhere"})
    wire.fault = lambda request, answer: moved if "hooks" in request.path else None
    duties = start()
    look(duties, "news:alpaca", "forecast")
    for _ in range(3):
        clock.now += timedelta(hours=13)
        look(duties, "nothing")
    assert [request.path for request in wire.asked("/hooks")] == ["/hooks/token"] * 3
    with store.reading() as db:
        assert automation_status(db, configuration, clock()).webhooks[0].given_up == 1


def test_a_slow_receiver_holds_up_no_job_and_no_other_receiver(start, wire, store, clock, configuration):
    hooks = [{"url": f"{wire.url}/hooks/slow"}, {"url": f"{wire.url}/hooks/quick"}]
    both = Configuration(sources=configuration.sources, webhooks=hooks)
    duties, released = start(both), threading.Event()
    wire.fault = lambda request, answer: released.wait() and None if request.path.endswith("slow") else None
    announce, slow, quick = duties.errands
    for job in duties.jobs[:2]:
        duties.attend(job)
    announce()
    with ThreadPoolExecutor() as pool:
        try:
            waiting = pool.submit(slow)
            eventually(lambda: wire.asked("/hooks/slow"))
            quick()
            clock.now = at(MONDAY, 9, 23)
            assert [duties.attend(job).state for job in duties.jobs[:2]] == ["succeeded"] * 2
            assert not waiting.done()
        finally:
            released.set()
    (sent,) = wire.asked("/hooks/quick")
    secret = own_secret(store, both, both.webhooks[1])
    assert Webhook(secret).verify(sent.body, sent.headers)["type"] == "forecast.created"
