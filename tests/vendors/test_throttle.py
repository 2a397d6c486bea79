import re
import time
from contextlib import closing
from datetime import date
from email.utils import formatdate
from math import inf

import pytest

from newsfactor.operations.pulls.duration import expected_wait
from newsfactor.operations.pulls.task import PullTask
from newsfactor.settings import SourceConfig
from newsfactor.vendors.connection import Connection
from newsfactor.vendors.source import SourceError
from newsfactor.vendors.throttle import asked_pause
from tests.stand_ins.rate_limit import RateLimit
from tests.stand_ins.vendors import Answer
from tests.wire import failing, pulled, steady_bars


@pytest.fixture
def limit(wire, monkeypatch):
    wire.fault = RateLimit(monkeypatch, 5)
    return wire.fault


@pytest.fixture
def ask(wire, limit):
    """Sends requests over one connection to Massive, and gives the seconds that they took."""
    with closing(Connection(SourceConfig(kind="massive", url=f"{wire.url}/feed.xml"))) as connection:

        def ask(times=1):
            began = limit.seconds
            for _ in range(times):
                connection.get({})
            return limit.seconds - began

        yield ask


@pytest.mark.parametrize(("settings", "refusals"), [({}, 1), ({"requests_per_minute": 5}, 0)])
def test_the_free_plan_is_paced_and_takes_the_time_that_was_told(wire, store, limit, settings, refusals):
    wire.bars["AAPL"], first = steady_bars(), date(2024, 7, 22)
    source = SourceConfig(kind="massive", name="massive", **settings)
    told = expected_wait([PullTask(store, source, "prices", first, clock=wire.clock)])
    assert pulled(store, wire, "massive", "prices", first, **settings).added == 34
    assert limit.refused == refusals
    assert limit.seconds / 60 == pytest.approx(int(re.search(r"take (\d+) minutes", told)[1]), rel=0.3)
    assert expected_wait([PullTask(store, source, "prices", clock=wire.clock)]) is None


def test_an_allowance_that_another_process_used_up_costs_one_refusal(ask, limit):
    limit.allowed = [0] * 5
    assert ask(10) == 2 * 61 and limit.refused == 1


def test_a_paid_plan_is_not_slowed_and_a_new_one_is_noticed(wire, ask, limit):
    ask(6)
    limit.requests_per_minute = inf
    assert ask(10) > 60
    limit.sleep(30 * 60)
    assert ask(20) == 0
    wire.fault = failing(Answer(429))
    assert ask(20) == 0


@pytest.mark.parametrize(
    "headers",
    [
        {"Retry-After": "9" * 30},
        {"Retry-After": "Fri, 31 Dec 9999 23:59:59 GMT"},
        {"x-ratelimit-reset": str(int(time.time() * 1000))},
    ],
)
def test_no_pause_lasts_for_good(wire, ask, limit, headers):
    wire.fault = failing(Answer(429, headers=headers))
    with pytest.raises(SourceError, match="in the next 3600 seconds"):
        ask()
    limit.sleep(3600)
    assert ask() == 0


def test_a_far_reset_that_comes_with_data_costs_a_minute(wire, ask):
    headers = {"x-ratelimit-remaining": "0", "x-ratelimit-reset": "99999999999"}
    wire.fault = lambda request, answer: answer._replace(headers=headers)
    assert ask(2) == 61


def test_forms_of_retry_after():
    assert asked_pause({"retry-after": "7"}) == 7
    assert 500 < asked_pause({"retry-after": formatdate(time.time() + 600, usegmt=True)}) <= 600
    for headers in ({}, {"retry-after": "soon"}, {"retry-after": "9" * 400}, {"x-ratelimit-reset": "nan"}):
        assert asked_pause(headers) is None


def test_a_time_is_read_by_the_vendors_clock():
    theirs = int(time.time()) + 30 * 86_400
    for asked in ({"x-ratelimit-reset": str(theirs + 9)}, {"retry-after": formatdate(theirs + 9)}):
        assert asked_pause({"date": formatdate(theirs, usegmt=True), **asked}) == 9
