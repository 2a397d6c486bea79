"""Takes one receiver's messages from the outbox, and has a `Sender` try each until it arrives."""

import logging
import random
from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

from newsfactor.automation.outbox import GIVE_UP_AFTER, is_overtaken
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.store.reader import Reader
from newsfactor.store.schedule_records import Message
from newsfactor.store.store import Store

# For a sender to wait for an answer.
TIMEOUT_SECONDS = 15

# The first are close together, since a forecast is for the next few minutes. The last is repeated.
_RETRY_SECONDS = (2, 5, 15, 30, 60, 300, 900, 3600)
# A pause is longer by up to this share, so that messages which failed together do not come again together.
_JITTER = 0.25
# For a busy receiver that names no time. An old message's long pause must not hold up a new forecast.
_LONGEST_UNASKED_HOLD = timedelta(minutes=1)
# Until then no other process sends a message that one has taken.
_LEASE = timedelta(seconds=3 * TIMEOUT_SECONDS)

logger = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """Of one attempt. `error` is None for a delivered message, and must hold no part of the address.

    A receiver that is `gone` gets nothing more. One that is `busy` gets nothing for a while: `retry_after` seconds,
    if it has named a time.
    """

    error: str | None = None
    gone: bool = False
    busy: bool = False
    retry_after: float | None = None


Sender = Callable[[Message], Outcome]


class Courier:
    """Each receiver has its own, on its own thread, and no transaction is open while it waits for an answer.

    `receiver` is the fingerprint of the address, and `host` the part of it that may be logged.
    """

    def __init__(self, store: Store, receiver: str, host: str, send: Sender, clock: Clock) -> None:
        self._store, self._receiver, self._host, self._send, self._clock = store, receiver, host, send, clock

    def deliver(self) -> None:
        """Tries every message that is due, oldest first."""
        while message := self._take():
            outcome = self._send(message)
            if outcome.error is None:
                with self._store.writing() as db:
                    db.outbox.save(
                        message._replace(next_attempt_at=None, delivered_at=self._clock(), error=None)
                    )
            else:
                self._record_failure(message._replace(error=outcome.error), outcome)

    def _take(self) -> Message | None:
        with self._store.reading() as view:
            if self._next_due(view) is None:
                return None
        with self._store.writing() as db:
            while (message := self._next_due(db)) and is_overtaken(db, message):
                db.outbox.drop(message)
            if message:
                message = message._replace(
                    attempts=message.attempts + 1, next_attempt_at=self._clock() + _LEASE
                )
                db.outbox.save(message)
            return message

    def _next_due(self, db: Reader) -> Message | None:
        now = self._clock()
        message = db.outbox.next_due(self._receiver, now)
        return None if message is None or db.outbox.is_held(self._receiver, now) else message

    def _record_failure(self, message: Message, outcome: Outcome) -> None:
        now = self._clock()
        pause, hold = _backoff(message.attempts), timedelta()
        if outcome.retry_after is not None:
            # Whatever it asks for, it is tried again the next day.
            asked = min(outcome.retry_after, GIVE_UP_AFTER.total_seconds())
            hold = timedelta(seconds=asked + random.random())
        elif outcome.busy:
            hold = min(pause, _LONGEST_UNASKED_HOLD)
        again = now + max(pause, hold)
        given_up = outcome.gone or again >= message.created_at + GIVE_UP_AFTER
        with self._store.writing() as db:
            db.outbox.save(message._replace(next_attempt_at=None if given_up else again))
            if outcome.gone:
                db.outbox.disable(self._receiver)
            elif hold:
                db.outbox.hold(self._receiver, now, now + hold)
        fields = {"host": self._host, "id": message.id, "error": message.error, "given_up": given_up}
        logger.warning("a message was not delivered", extra={"fields": fields})


def _backoff(attempts: int) -> timedelta:
    seconds = _RETRY_SECONDS[min(attempts, len(_RETRY_SECONDS)) - 1]
    return timedelta(seconds=seconds * random.uniform(1, 1 + _JITTER))
