"""Whichever way a client learns of a revision, no replica then gives it an older one."""

import pytest

from tests.service import LATEST, MONDAY, TUESDAY, at, lengthen_lease, post, serving, store_revision

DATED = f"/v1/predictions/{MONDAY}"


@pytest.fixture
def other(api, clock, articles, monkeypatch):
    """A second replica. Monday has one revision."""
    post(api, MONDAY, articles)
    lengthen_lease(monkeypatch)
    with serving(clock) as replica:
        yield replica


def revisions(replica):
    return [replica.get(address).json()["revision"] for address in (LATEST, DATED)]


@pytest.mark.parametrize(
    "address", [LATEST, DATED, f"{DATED}?revision=2", f"{DATED}?revision=2&wait=60", f"{DATED}/SYN01"]
)
def test_a_revision_that_one_replica_gave_is_the_newest_on_all(api, other, address):
    assert revisions(other) == [1, 1]
    store_revision(MONDAY)
    assert api.get(address).json()["revision"] == 2
    assert revisions(other) == revisions(api) == [2, 2]


def test_a_listed_revision_is_the_newest_on_all(api, other):
    assert revisions(other) == [1, 1]
    store_revision(MONDAY)
    assert api.get("/v1/predictions").json()["days"][0]["revision"] == 2
    assert revisions(other) == [2, 2]


def test_a_revision_in_the_track_record_is_the_newest_on_all(api, other, market, clock):
    clock.now = at(MONDAY, 17)
    api.post("/v1/prices", content=(market / "prices.csv").read_bytes()).raise_for_status()
    assert revisions(other) == [1, 1]
    store_revision(MONDAY)
    assert api.get("/v1/performance").json()["daily"][0]["revision"] == 2
    assert revisions(other) == [2, 2]


def test_a_worker_does_not_go_back_on_a_revision_that_it_read_within_its_lease(other):
    assert revisions(other) == [1, 1]
    store_revision(MONDAY)
    assert other.get(f"{DATED}?revision=2").json()["revision"] == 2
    assert revisions(other) == [2, 2]


def test_a_wait_that_runs_out_answers_with_what_is_newest_by_then(api, articles, monkeypatch):
    board = api.app.state.service.board

    async def time_is_up_just_after_a_write(*_):
        store_revision(MONDAY)
        await board.settle()
        return False

    post(api, MONDAY, articles)
    monkeypatch.setattr(board, "wait", time_is_up_just_after_a_write)
    held = {"If-None-Match": api.get(LATEST).headers["etag"]}
    assert api.get(f"{LATEST}?wait=60", headers=held).headers["x-forecast-revision"] == "2"


def test_the_latest_moves_on_at_the_cutoff_whatever_is_left_of_a_lease(api, other, clock):
    post(api, TUESDAY, ["A day early"])
    assert other.get(LATEST).json()["date"] == str(MONDAY)
    clock.now = at(MONDAY, 9, 25)
    assert other.get(LATEST).json()["date"] == str(TUESDAY)
