"""Takes a receiver's messages from the outbox and tries each until it arrives. Webhooks follow Standard Webhooks."""

import base64
import logging
import random
import secrets
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from newsfactor.automation.outbox import GIVE_UP_AFTER, is_overtaken
from newsfactor.market.calendar import Clock
from newsfactor.operations.forecasts.publishing import SETTLE_SECONDS
from newsfactor.settings import SECRET_PREFIX, Configuration, WebhookConfig, fingerprint
from newsfactor.store.schedule_records import Message
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader
from newsfactor.vendors.connection import USER_AGENT
from newsfactor.vendors.throttle import asked_pause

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

_BUSY = (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.BAD_GATEWAY, httpx.codes.GATEWAY_TIMEOUT)
_SECRET_BYTES = 32
# The cursor of the one secret that is for all addresses, as every secret of schema 0002 is.
_SHARED = "webhook secret"

logger = logging.getLogger(__name__)


class Attempt(NamedTuple):
    """How one went. `error` is None for a delivered message, and must hold no part of the address.

    A receiver that is `gone` gets nothing more. One that is `busy` gets nothing for a while: `retry_after` seconds,
    if it has named a time.
    """

    error: str | None = None
    gone: bool = False
    busy: bool = False
    retry_after: float | None = None


Sender = Callable[[Message], Attempt]


class Courier:
    """Each receiver has its own, on its own thread, and no transaction is open while it waits for an answer.

    `receiver` is the fingerprint of the address, and `host` the part of it that may be logged.
    """

    def __init__(self, store: Store, receiver: str, host: str, send: Sender, clock: Clock) -> None:
        self._store, self._receiver, self._host, self._send, self._clock = store, receiver, host, send, clock

    def deliver(self) -> None:
        """Tries every message that is due, oldest first."""
        while message := self._take():
            attempt = self._send(message)
            if attempt.error is None:
                with self._store.writing() as db:
                    db.outbox.save(
                        message._replace(next_attempt_at=None, delivered_at=self._clock(), error=None)
                    )
            else:
                self._record_failure(message._replace(error=attempt.error), attempt)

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

    def _record_failure(self, message: Message, attempt: Attempt) -> None:
        now = self._clock()
        pause, hold = _backoff(message.attempts), timedelta()
        if attempt.retry_after is not None:
            # Whatever it asks for, it is tried again the next day.
            asked = min(attempt.retry_after, GIVE_UP_AFTER.total_seconds())
            hold = timedelta(seconds=asked + random.random())
        elif attempt.busy:
            hold = min(pause, _LONGEST_UNASKED_HOLD)
        again = now + max(pause, hold)
        given_up = attempt.gone or again >= message.created_at + GIVE_UP_AFTER
        with self._store.writing() as db:
            db.outbox.save(message._replace(next_attempt_at=None if given_up else again))
            if attempt.gone:
                db.outbox.disable(self._receiver)
            elif hold:
                db.outbox.hold(self._receiver, now, now + hold)
        fields = {"host": self._host, "id": message.id, "error": message.error, "given_up": given_up}
        logger.warning("a message was not delivered", extra={"fields": fields})


def _backoff(attempts: int) -> timedelta:
    seconds = _RETRY_SECONDS[min(attempts, len(_RETRY_SECONDS)) - 1]
    return timedelta(seconds=seconds * random.uniform(1, 1 + _JITTER))


class WebhookSender:
    def __init__(self, store: Store, configuration: Configuration, webhook: WebhookConfig) -> None:
        self._store, self._configuration, self._webhook = store, configuration, webhook
        # Reading the certificates takes longer than sending a message.
        self._tls = httpx.create_ssl_context()

    def __call__(self, message: Message) -> Attempt:
        # The receiver may poll at once, and any replica must then have the revision that it was told of.
        time.sleep(SETTLE_SECONDS)
        sent = datetime.now(UTC)
        signatures = (Webhook(secret).sign(message.id, sent, message.body) for secret in self._secrets())
        headers = {
            "Content-Type": "application/json",
            "User-Agent": USER_AGENT,
            "webhook-id": message.id,
            "webhook-timestamp": str(int(sent.timestamp())),
            "webhook-signature": " ".join(signatures),
        }
        try:
            # Streamed, so that the answer's body is never waited for. Redirects are not followed.
            with httpx.stream(
                "POST",
                self._webhook.url,
                content=message.body,
                headers=headers,
                timeout=TIMEOUT_SECONDS,
                verify=self._tls,
            ) as response:
                return _attempt(response)
        except httpx.TimeoutException:
            return Attempt(f"no answer in {TIMEOUT_SECONDS} s")
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            return Attempt(f"it cannot be reached ({type(error).__name__})")

    def _secrets(self) -> list[str]:
        """Every secret that the receiver may have been given. Read each time, since a command can make one."""
        if configured := _configured(self._configuration, self._webhook):
            return [configured]
        made = [_stored(self._store, cursor) for cursor in (_SHARED, _own_cursor(self._webhook))]
        return list(filter(None, made)) or [own_secret(self._store, self._configuration, self._webhook)]


def own_secret(store: Store, configuration: Configuration, webhook: WebhookConfig) -> str:
    """The configured one, or else one made for this address alone, at first use and for all replicas."""
    return _configured(configuration, webhook) or _made(store, _own_cursor(webhook))


def shared_secret(store: Store, configuration: Configuration) -> str:
    """One that verifies every webhook with no `secret`. Several addresses share one only if it is asked for here."""
    if configuration.webhook_secret:
        return configuration.webhook_secret.get_secret_value()
    without = [webhook for webhook in configuration.webhooks if not webhook.secret]
    if len(without) == 1 and not _stored(store, _SHARED):
        return own_secret(store, configuration, without[0])
    return _made(store, _SHARED)


def _attempt(response: httpx.Response) -> Attempt:
    if response.is_success:
        return Attempt()
    status = response.status_code
    retry_after = asked_pause(response.headers) if "retry-after" in response.headers else None
    return Attempt(f"it answered {status}", status == httpx.codes.GONE, status in _BUSY, retry_after)


def _configured(configuration: Configuration, webhook: WebhookConfig) -> str | None:
    secret = webhook.secret or configuration.webhook_secret
    return secret.get_secret_value() if secret else None


def _own_cursor(webhook: WebhookConfig) -> str:
    return f"{_SHARED} {fingerprint(webhook.url)}"


def _stored(store: Store, cursor: str) -> str | None:
    with store.reading() as db:
        secret = db.cursors.get(cursor).get("secret")
    return f"{SECRET_PREFIX}{secret}" if secret else None


def _made(store: Store, cursor: str) -> str:
    with store.writing() as db:
        if not db.cursors.get(cursor):
            db.cursors.put(cursor, {"secret": base64.b64encode(secrets.token_bytes(_SECRET_BYTES)).decode()})
        return f"{SECRET_PREFIX}{db.cursors.get(cursor)['secret']}"
