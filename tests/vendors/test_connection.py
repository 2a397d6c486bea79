import json
import logging
import threading
import time

import pytest

from newsfactor.errors import InputError
from newsfactor.vendors import connection
from newsfactor.vendors.source import SourceError
from newsfactor.vendors.throttle import Throttle
from tests.stand_ins.vendors import KEYS, Answer, StandIn, listening
from tests.wire import failing, pulled, stories, titles


@pytest.fixture
def wire(wire):
    wire.stories = stories(3)
    return wire


@pytest.fixture
def waits(monkeypatch):
    """The pauses before requests, which are not really made."""
    seconds, take_turn = [], Throttle.take_turn
    monkeypatch.setattr(Throttle, "take_turn", lambda self: seconds.append(take_turn(self)) or 0)
    return seconds


@pytest.mark.parametrize(
    "wrong",
    [
        Answer(429),
        Answer(504),
        Answer(body=b'{"news": [{"headl'),
        Answer(body=b"<html>Gateway</html>"),
        lambda answer: answer._replace(cut_at=30),
    ],
)
def test_a_passing_fault_is_tried_again_and_a_lasting_one_is_an_error(wire, store, wrong):
    wire.fault = failing(wrong, wrong, wrong)
    with pytest.raises(SourceError, match=r"^alpaca: "):
        pulled(store, wire, "alpaca")
    wire.fault = failing(wrong, wrong)
    assert pulled(store, wire, "alpaca").added == 3


@pytest.mark.parametrize("kind", ["alpaca", "massive"])
@pytest.mark.parametrize("half", [rb"\ud83d", b"\xf0\x9f"])
def test_half_an_emoji_does_not_fail_its_page(wire, store, kind, half):
    wire.fault = lambda _, answer: Answer(body=json.dumps(answer.body).encode().replace(b"number 1", half))
    assert pulled(store, wire, kind).added == 3


def test_a_vendor_that_hangs_is_given_up(wire, store):
    released = threading.Event()
    wire.fault = lambda request, answer: released.wait() and None
    try:
        with pytest.raises(SourceError, match="no answer"):
            pulled(store, wire, "alpaca", timeout_seconds=0.05)
    finally:
        released.set()


def test_the_pause_that_a_vendor_asks_for_is_kept(wire, store, waits):
    wire.fault = failing(Answer(429, headers={"x-ratelimit-reset": str(int(time.time()) + 100)}))
    pulled(store, wire, "alpaca")
    assert waits[0] == 0 and 40 < waits[1] <= 100

    wire.fault = failing(Answer(429, headers={"Retry-After": "3000"}))
    with pytest.raises(SourceError, match="asks for no more requests"):
        pulled(store, wire, "massive")
    assert len(wire.asked("/v2/reference/news")) == 1


def test_requests_stay_within_the_limit(wire, store, waits):
    wire.page_size = 1
    pulled(store, wire, "alpaca", requests_per_minute=2)
    assert [wait > 0 for wait in waits] == [False, False, True]


@pytest.mark.parametrize(
    ("kind", "variable"), [("alpaca", "APCA_API_SECRET_KEY"), ("massive", "MASSIVE_API_KEY")]
)
def test_a_wrong_key_fails_at_once_and_is_never_repeated(wire, store, monkeypatch, caplog, kind, variable):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv(variable, "mistyped-key")
    wire.fault = lambda request, answer: answer._replace(body={"message": "mistyped-key is unknown"})
    with pytest.raises(SourceError, match=f"key was refused.*{variable}") as refusal:
        pulled(store, wire, kind)
    with store.reading() as db:
        (check,) = db.sources.all()
    assert len(wire.requests) == 1 and "[key] is unknown" in check.error
    assert "mistyped-key" not in f"{refusal.value} {check} {caplog.text}"

    for value, cause in (("", "needs a key"), ("two\nlines", "copy the key again")):
        monkeypatch.setenv(variable, value)
        with pytest.raises(InputError, match=cause):
            pulled(store, wire, kind)


@pytest.mark.parametrize("kind", ["alpaca", "massive"])
def test_a_key_follows_no_redirect_to_another_host(wire, store, kind):
    with listening(StandIn()) as other:
        wire.fault = failing(Answer(302, headers={"Location": f"{other.url}/v1beta1/news"}))
        with pytest.raises(SourceError, match="sent to no other host"):
            pulled(store, wire, kind)
        assert not other.requests


def test_massives_next_url_is_asked_of_the_configured_host_and_stored_without_a_key(wire, store):
    wire.page_size = 1
    with listening(StandIn()) as other:

        def elsewhere(request, answer):
            if "next_url" in answer.body:
                moved = answer.body["next_url"].replace(wire.url, other.url)
                answer.body["next_url"] = f"{moved}&apiKey={KEYS['MASSIVE_API_KEY']}"

        wire.fault = elsewhere
        assert pulled(store, wire, "massive").added == 3
        assert not other.requests
    assert [list(request.query) for request in wire.requests[1:]] == [["cursor"], ["cursor"]]


def test_a_feed_follows_a_redirect_and_carries_no_key(wire, store):
    with listening(StandIn(wire.clock, stories(2))) as moved:
        wire.fault = failing(Answer(301, headers={"Location": f"{moved.url}/feed.xml"}))
        pulled(store, wire, "feed")
    assert len(titles(store)) == 2
    assert moved.requests[0].headers["user-agent"].startswith("newsfactor/")
    assert not any(key in str(wire.requests + moved.requests) for key in KEYS.values())


def test_a_reply_has_a_limit(wire, store, monkeypatch):
    monkeypatch.setattr(connection, "MAX_REPLY_BYTES", 100)
    with pytest.raises(SourceError, match="over the limit"):
        pulled(store, wire, "alpaca")
