"""What Standard Webhooks advises on a receiver's answers, and on secrets."""

import base64
import time
from datetime import timedelta
from email.utils import formatdate

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from newsfactor.automation.delivery import Attempt, Courier
from newsfactor.settings import load_configuration
from newsfactor.store.schedule_records import Message
from tests.automation.attending import SECRET, look, problems
from tests.service import MONDAY, store_revision
from tests.stand_ins.vendors import Answer
from tests.wire import failing

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def announcing(start, wire, monkeypatch):
    """Configures those addresses, with no secrets, and gives a replica that has a forecast to announce."""

    def configure(*names):
        monkeypatch.setenv("NEWSFACTOR_WEBHOOKS", ",".join(f"{wire.url}/hooks/{name}" for name in names))
        monkeypatch.setenv(
            "NEWSFACTOR_SOURCES", f'[{{"kind": "alpaca", "only": "news", "url": "{wire.url}"}}]'
        )
        duties = start(load_configuration())
        for job in duties.jobs[:2]:
            duties.attend(job)
        return duties

    return configure


def verifies(secret, request):
    try:
        return bool(Webhook(secret).verify(request.body, request.headers))
    except WebhookVerificationError:
        return False


def test_a_receiver_that_is_gone_gets_nothing_until_it_is_enabled(announcing, wire, store, clock, cli):
    duties = announcing("gone", "well")
    store_revision(MONDAY)
    wire.fault = lambda request, answer: Answer(410) if request.path.endswith("gone") else None
    look(duties, "nothing")
    clock.now += timedelta(minutes=1)
    store_revision(MONDAY)
    look(announcing("gone", "well"), "nothing")
    assert (len(wire.asked("/hooks/gone")), len(wire.asked("/hooks/well"))) == (1, 3)
    (problem,) = problems(store, load_configuration(), clock)
    assert "410" in problem and "newsfactor webhooks enable" in problem

    wire.fault = failing()
    assert "is on again" in cli("webhooks", "enable").out
    assert problems(store, load_configuration(), clock) == []
    store_revision(MONDAY)
    look(duties, "nothing")
    assert len(wire.asked("/hooks/gone")) == 2
    assert "No webhook is disabled" in cli("webhooks", "enable").out


@pytest.mark.parametrize(
    ("status", "retry_after", "quiet_seconds"),
    [(429, "120", 119), (503, "a date", 100), (429, "9" * 30, 86_399), (429, "soon", 1), (502, None, 1)],
)
def test_a_busy_receiver_gets_no_message_before_its_time(
    announcing, wire, clock, status, retry_after, quiet_seconds
):
    duties, began = announcing("busy"), clock.now
    store_revision(MONDAY)
    retry_after = formatdate(time.time() + 120, usegmt=True) if retry_after == "a date" else retry_after
    wire.fault = failing(Answer(status, headers={"Retry-After": retry_after} if retry_after else {}))
    for clock.now in (began, began + timedelta(seconds=quiet_seconds)):
        look(duties, "nothing")
    assert len(wire.asked("/hooks")) == 1
    clock.now += timedelta(seconds=22)
    look(duties, "nothing")
    assert b'"revision":2' in wire.asked("/hooks")[-1].body


def test_messages_that_fail_together_are_tried_again_apart(store, clock):
    with store.writing() as db:
        for number in range(5):
            db.outbox.add(Message("receiver", str(number), '{"data": {}}', clock(), 0, clock()))
    Courier(store, "receiver", "host", lambda message: Attempt("no"), clock).deliver()
    with store.reading() as db:
        pauses = {
            (each.next_attempt_at - clock()).total_seconds() for each in db.outbox.stamped_after(clock())
        }
    assert len(pauses) > 1 and min(pauses) >= 2 and max(pauses) <= 2.5


def test_each_address_has_a_secret_of_its_own(announcing, wire, cli):
    look(announcing("first", "second"), "nothing")
    secrets = cli("webhooks", "secrets").out.split()[1::2]
    assert [[verifies(secret, sent) for sent in wire.asked("/hooks")] for secret in secrets] == [
        [True, False],
        [False, True],
    ]
    assert all(len(base64.b64decode(secret.removeprefix("whsec_"))) >= 24 for secret in secrets)


@pytest.mark.parametrize("origin", ["made by a release", "configured", "asked for"])
def test_a_shared_secret_goes_on_working(announcing, wire, store, cli, monkeypatch, origin):
    if origin == "configured":
        monkeypatch.setenv("NEWSFACTOR_WEBHOOK_SECRET", "whsec_" + base64.b64encode(bytes(16)).decode())
    elif origin == "made by a release":
        with store.writing() as db:
            db.cursors.put("webhook secret", {"secret": SECRET.removeprefix("whsec_")})
    duties = announcing("first", "second")
    shared = cli("webhook-secret").out.strip()
    assert (shared == SECRET) == (origin == "made by a release")
    look(duties, "nothing")
    own = cli("webhooks", "secrets").out.split()[-1]
    store_revision(MONDAY)
    look(duties, "nothing")
    before, after = wire.asked("/hooks/second")
    assert " " not in before.headers["webhook-signature"]
    assert verifies(shared, before) and verifies(shared, after) and verifies(own, after)
