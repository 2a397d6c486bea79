import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select

from newsfactor.automation.outbox import Outbox
from newsfactor.automation.plan import Timetables
from newsfactor.automation.runner import LEASE, Job, NothingToDoError, Runner
from newsfactor.errors import InputError
from newsfactor.market.calendar import Window
from newsfactor.settings import Configuration, WebhookConfig
from newsfactor.store import schema
from tests.service import MONDAY, TUESDAY, at

RETRY = timedelta(minutes=1)


@pytest.fixture
def replica(store, clock):
    """Makes one. Its webhook is never called here."""
    return lambda: Runner(store, Outbox(store, (WebhookConfig(url="http://127.0.0.1/"),), (), clock), clock)


def job(work, **options):
    return Job("prices", Timetables(Configuration(), Window).prices, work, RETRY, **options)


def test_one_of_many_replicas_runs_a_job_and_downtime_ends_in_one_run(replica, clock):
    done = []
    counted = job(lambda due: done.append(due) or "done")
    for clock.now in (at(MONDAY, 9), at(MONDAY, 10), at(TUESDAY, 17)):
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda _: replica().attend(counted), range(6)))
    assert done == [at(MONDAY, 6, 30), at(TUESDAY, 16, 20)]


def test_a_lease_holds_while_it_is_renewed_and_then_another_takes_over(replica, store, clock):
    first, second, other = replica(), replica(), job(lambda due: "by the second")

    def stalls(due):
        for _ in range(3):
            clock.now += LEASE * 0.9
            assert second.attend(other) is None
            first.renew()
        clock.now += LEASE
        assert second.attend(other).attempts == 2
        return "by the first"

    assert first.attend(job(stalls)).detail == "by the first"
    with store.reading() as db:
        assert db.jobs.latest("prices").detail == "by the second"


def test_a_replica_that_stops_frees_its_job_at_once(replica):
    first = replica()

    def stops(due):
        first.release()
        return replica().attend(job(lambda due: "taken over")).detail

    assert first.attend(job(stops)).detail == "taken over"


def test_failures_are_tried_again_ever_later_and_reported_once(replica, store, clock):
    def refuses(due):
        raise InputError("no")

    runner, attempts = replica(), []
    for _ in range(16):
        run = runner.attend(job(refuses, most_attempts=4))
        attempts.append(run.attempts if run else 0)
        clock.now += RETRY
    assert attempts == [1, 2, 0, 3, 0, 0, 0, 4] + [0] * 8

    def skips(due):
        raise NothingToDoError("a holiday")

    clock.now = at(MONDAY, 17)
    assert runner.attend(job(skips)).state == "skipped"
    clock.now = at(TUESDAY, 7)
    assert "ZeroDivisionError" in runner.attend(job(lambda due: 1 / 0)).detail
    with store.reading() as db:
        events = map(json.loads, db.connection.scalars(select(schema.outbox.c.body).order_by("created_at")))
        assert [(each["type"], each["data"]["error"][:13]) for each in events] == [
            ("job.failed", "no"),
            ("job.failed", "an unexpected"),
        ]
