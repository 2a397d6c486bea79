"""Wrong clocks and sleeping machines."""

import json
import threading
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import pytest

from newsfactor.automation import scheduler
from newsfactor.automation.plan import began_at
from newsfactor.market.records import Price, Stock
from newsfactor.settings import Configuration
from newsfactor.store.schedule_records import JobRun
from tests.automation.attending import events, look, problems, stored
from tests.processes import eventually
from tests.service import FRIDAY, MONDAY, TUESDAY, at
from tests.stand_ins.vendors import Answer
from tests.stored_prices import put_prices
from tests.wire import failing, steady_bars, stories

AHEAD = MONDAY + timedelta(days=30)
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture(autouse=True)
def no_settling(monkeypatch):
    monkeypatch.setattr("newsfactor.automation.delivery.SETTLE_SECONDS", 0)


@pytest.mark.parametrize(
    ("database_url", "restarted"), [("sqlite", False), ("postgresql", True)], indirect=["database_url"]
)
def test_after_a_run_a_month_ahead_the_schedule_recovers_and_says_so(
    start, wire, store, clock, configuration, restarted
):
    duties = start()
    wire.stories += stories(2, at(AHEAD, 8), 100)
    for clock.now in (at(FRIDAY, 9, 23), at(FRIDAY, 9, 25), at(AHEAD, 9)):
        look(duties)
    assert ("morning.missed", str(TUESDAY)) in events(wire)

    clock.now = at(MONDAY, 9, 23)
    assert any("overdue" in problem for problem in problems(store, configuration, clock))
    wire.requests.clear()
    duties = start() if restarted else duties
    for clock.now in (at(MONDAY, 9, 23), at(MONDAY, 9, 25)):
        look(duties)
    assert not stored(store).late
    assert sorted(events(wire)) == [("forecast.created", str(MONDAY)), ("job.failed", "schedule")]
    (problem,) = problems(store, configuration, clock)
    assert "clock was set back" in problem and f"meanwhile for {AHEAD}" in problem

    # Neither the false alarms nor the forecast of that run hide mornings that really are missed.
    clock.now = at(AHEAD, 10)
    assert look(duties)["forecast"].state == "succeeded"
    assert {("morning.missed", str(TUESDAY)), ("morning.missed", str(AHEAD))} <= set(events(wire))
    assert not any("clock" in problem for problem in problems(store, configuration, clock))


@on_sqlite
def test_leases_retries_and_holds_from_a_clock_ahead_hold_nothing_up(start, wire, store, clock):
    wire.stories += stories(2, at(AHEAD, 8), 100)
    wire.fault = lambda request, answer: (
        Answer(429, headers={"Retry-After": "600"}) if "hooks" in request.path else None
    )
    clock.now = at(AHEAD, 9)
    look(start())
    clock.now, wire.fault = at(MONDAY, 9), failing()
    with store.writing() as db:
        db.jobs.start(JobRun("prices:dead", clock(), "running", "dead", 1, clock(), at(AHEAD, 9)))
    wire.requests.clear()
    look(start(), "cutoff")
    assert sorted(events(wire)) == [("forecast.created", str(AHEAD)), ("job.failed", "schedule")]
    with store.reading() as db:
        assert (db.jobs.latest("prices:dead"), db.sources.all(), began_at(db)) == (None, [], clock())


@on_sqlite
def test_a_replica_whose_clock_stays_ahead_neither_blocks_the_other_nor_repeats_itself(
    start, wire, store, clock
):
    wrong, right = start(), start()
    for _ in range(3):
        for duties, clock.now in ((wrong, at(TUESDAY, 9)), (right, at(MONDAY, 9))):
            look(duties, "news:alpaca", "forecast")
    assert len(wire.asked("/v1beta1/news")) == 2 and not stored(store).late
    assert events(wire).count(("job.failed", "schedule")) == 1


@on_sqlite
def test_a_clock_that_is_behind_adds_no_forecast_to_a_day_that_is_over(start, wire, store, clock):
    duties = start()
    look(duties)
    with store.writing() as db:
        put_prices(db, [Price(MONDAY, "SYN01", 10, 11)])
    wire.stories += stories(3, at(MONDAY, 8), 100)
    clock.now = at(MONDAY, 8, 30)
    assert "clock is behind" in look(duties)["forecast"].detail
    assert stored(store).revision == 1


@on_sqlite
def test_after_a_nights_sleep_the_forecast_goes_before_prices_and_is_made_again_with_them(
    start, wire, store, clock
):
    with store.writing() as db:
        db.put_stocks([Stock("SYN01")])
    wire.bars, clock.now = {"SYN01": steady_bars(date(2024, 8, 26))}, at(MONDAY, 9, 24)
    sources = [{"kind": "alpaca", "url": wire.url, "only": only, "name": only} for only in ("prices", "news")]
    duties = start(Configuration(sources=sources))
    first, second, third = (look(duties) for _ in range(3))
    assert first["prices:prices"] is None and "revision 1, on time, from 5" in first["forecast"].detail
    assert second["prices:prices"].state == "succeeded" and "revision 2, on time" in second["forecast"].detail
    assert third["forecast"] is None


@on_sqlite
def test_a_forecast_waits_for_no_news_in_its_last_seconds(start, clock):
    clock.now = at(MONDAY, 9, 25) - timedelta(seconds=12)
    assert "no articles" in look(start(), "forecast")["forecast"].detail


@on_sqlite
def test_a_forecast_that_found_no_news_is_made_as_soon_as_some_has_come(start, wire, clock):
    clock.now, duties = at(MONDAY, 9, 24), start()
    look(duties, "forecast")
    clock.now += timedelta(seconds=20)
    assert look(duties, "forecast")["forecast"].state == "failed"
    assert "on time" in look(duties)["forecast"].detail


@on_sqlite
@pytest.mark.parametrize("slept", [True, False])
def test_a_last_forecast_that_is_slept_through_is_reported(start, wire, store, clock, configuration, slept):
    duties = start()
    # With no new story, a last forecast that does run stores no revision either.
    for minute in (22, 26, 27) if slept else (22, 23, 26):
        clock.now = at(MONDAY, 9, minute)
        look(duties)
    found = problems(store, configuration, clock)
    told = [json.loads(each.body)["data"]["error"] for each in wire.asked("/hooks")[1:]]
    assert stored(store).revision == 1 and told == found
    assert ["last forecast for 2024-09-09" in problem and "09:22" in problem for problem in found] == [
        True
    ] * slept


def test_apscheduler_lists_no_missed_steps_and_follows_a_clock_that_is_set_back():
    called = threading.Event()
    duties = SimpleNamespace(jobs=[], errands=[called.set], runner=SimpleNamespace(renew=lambda: None))
    running = scheduler.start_scheduler(duties)
    try:
        assert called.wait(30)
        job = eventually(lambda: [each for each in running.get_jobs() if each.args == (called.set,)])[0]
        next_month = datetime.now(UTC) + timedelta(days=30)
        job.modify(next_run_time=next_month)
        assert len(job._get_run_times(next_month + timedelta(hours=12))) == 1
        called.clear()
        scheduler.follow_clock(running)
        assert called.wait(30)
    finally:
        running.shutdown()
