"""Puts events in the outbox, one copy for each receiver that wants them, in the transaction that records them."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from hashlib import sha256
from typing import Any, Protocol

import orjson

from newsfactor.market.calendar import Clock
from newsfactor.operations.forecasts.documents import heading
from newsfactor.operations.responses import Brief, to_json
from newsfactor.report.brief_text import as_markdown
from newsfactor.settings import Event, WebhookConfig, fingerprint
from newsfactor.store.schedule_records import JobRun, Message
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader, Writer

# After this long, an event is of no use to a bot.
GIVE_UP_AFTER = timedelta(days=1)

_KEPT_FOR = timedelta(days=14)
_ANNOUNCED, _FAILING = "announced forecasts", "failing jobs"


class Person(Protocol):
    """A receiver who gets words, and has room for only so many."""

    receiver: str

    def fits(self, markdown: str) -> bool: ...


class Outbox:
    def __init__(
        self, store: Store, webhooks: Sequence[WebhookConfig], people: Sequence[Person], clock: Clock
    ) -> None:
        self._store, self._webhooks, self._people, self._clock = store, webhooks, people, clock

    def begin(self, db: Writer) -> None:
        """Forecasts from before the first start with a webhook are not announced."""
        cursors = db.cursors
        if self._webhooks and not cursors.get(_ANNOUNCED):
            cursors.put(_ANNOUNCED, {"number": db.outbox.newest_forecast_number()})

    def announce_forecasts(self) -> None:
        """Follows the record of forecasts, and so finds posted ones as well as the schedule's own."""
        with self._store.reading() as view:
            if not self._unannounced(view):
                return
        with self._store.writing() as db:
            for number, day, revision in self._unannounced(db):
                forecast = db.forecasts.find(day, revision)
                assert forecast is not None
                path = f"/v1/predictions/{day}?revision={revision}"
                data = {**heading(forecast, self._clock()), "path": path}
                self._add(db, "forecast.created", f"{day} {revision} {forecast.created_at}", data)
                db.cursors.put(_ANNOUNCED, {"number": number})

    def mornings_missed(self, db: Writer, cutoffs: Mapping[date, datetime]) -> None:
        """A person gets one message for them all."""
        for day, cutoff in cutoffs.items():
            self._add(db, "morning.missed", str(day), {"date": day, "cutoff": cutoff})
        last = max(cutoffs)
        earlier = f", nor for {len(cutoffs) - 1} more since {min(cutoffs)}" if len(cutoffs) > 1 else ""
        words = f"**Morning missed.** No forecast for {last} was made before its cutoff{earlier}."
        for person in self._people:
            self._put(db, person.receiver, "morning.missed", str(last), {"markdown": words})

    def brief(self, db: Writer, brief: Brief, once_for: str) -> None:
        for person in self._people:
            self._put(db, person.receiver, "brief", once_for, {"markdown": as_markdown(brief, person.fits)})

    def job_ended(self, db: Writer, run: JobRun) -> None:
        """A job that goes on failing is reported once, until it has recovered."""
        cursors, failed = db.cursors, run.state == "failed"
        was_failing = run.job in cursors.get(_FAILING)
        if was_failing and not failed:
            cursors.update(_FAILING, **{run.job: None})
        elif failed and not was_failing:
            cursors.update(_FAILING, **{run.job: True})
            self.job_failed(db, run.job, run.due, run.detail, once_for=f"{run.due} {run.attempts}")

    def job_failed(self, db: Writer, job: str, due: datetime, error: str, once_for: str) -> None:
        self._add(db, "job.failed", f"{job} {once_for}", {"job": job, "due": due, "error": error})

    def rewind(self, db: Writer, horizon: datetime) -> None:
        """Brings back the messages whose times lie beyond `horizon`, since the clock was set back."""
        now = self._clock()
        for message in db.outbox.stamped_after(horizon):
            is_false_alarm = message.created_at > horizon and _event_of(message) == "morning.missed"
            if message.next_attempt_at is None or is_false_alarm:
                # Its id must be free, in case the event really happens.
                db.outbox.drop(message)
            else:
                db.outbox.save(message._replace(created_at=min(message.created_at, now), next_attempt_at=now))

    def _unannounced(self, db: Reader) -> list[tuple[int, date, int]]:
        announced = db.cursors.get(_ANNOUNCED).get("number", 0)
        return db.outbox.forecasts_after(announced, self._clock() - GIVE_UP_AFTER)

    def _add(self, db: Writer, event: Event, subject: str, data: dict[str, Any]) -> None:
        for webhook in self._webhooks:
            if event in webhook.events:
                self._put(db, fingerprint(webhook.url), event, subject, data)

    def _put(self, db: Writer, receiver: str, event: str, subject: str, data: dict[str, Any]) -> None:
        """The id follows from `subject`, so an event that is raised twice is sent once."""
        now = self._clock()
        identifier = "msg_" + sha256(f"{event} {subject}".encode()).hexdigest()[:24]
        body = to_json({"type": event, "timestamp": now, "data": data}).decode()
        db.outbox.add(Message(receiver, identifier, body, now, 0, now))
        db.outbox.forget(now - _KEPT_FOR)


def _event_of(message: Message) -> Event:
    event: Event = orjson.loads(message.body)["type"]
    return event


def is_overtaken(db: Reader, message: Message) -> bool:
    """Whether its receiver has already been told of a newer revision of the same day."""
    own = orjson.loads(message.body)["data"]
    if "revision" not in own:
        return False
    delivered = (orjson.loads(body)["data"] for body in db.outbox.delivered_since(message))
    return any(
        each.get("revision", 0) > own["revision"] and each["date"] == own["date"] for each in delivered
    )
