"""Delivers one webhook's messages from the outbox, signed as Standard Webhooks lays down."""

import base64
import logging
import secrets
import time
from datetime import UTC, datetime, timedelta

import httpx
from standardwebhooks import Webhook

from newsfactor.automation.outbox import GIVE_UP_AFTER, is_overtaken
from newsfactor.operations.forecasts.publishing import SETTLE_SECONDS, Clock
from newsfactor.settings import SECRET_PREFIX, Configuration, WebhookConfig, fingerprint, host_of
from newsfactor.store.outbox_records import Message
from newsfactor.store.store import Store
from newsfactor.vendors.connection import USER_AGENT

TIMEOUT_SECONDS = 10

# The first are close together, since a forecast is for the next few minutes. The last is repeated.
_RETRY_SECONDS = (2, 5, 15, 30, 60, 300, 900, 3600)
# Until then no other process sends a message that one has taken.
_LEASE = timedelta(seconds=3 * TIMEOUT_SECONDS)
_MADE_SECRET = "webhook secret"

logger = logging.getLogger(__name__)


def shared_secret(store: Store, configuration: Configuration) -> str:
    """For webhooks with none of their own: the configured one, or else one made at first use for all replicas."""
    if configuration.webhook_secret:
        return configuration.webhook_secret.get_secret_value()
    with store.writing() as db:
        cursors = db.cursors
        if not cursors.get(_MADE_SECRET):
            cursors.put(_MADE_SECRET, {"secret": base64.b64encode(secrets.token_bytes(32)).decode()})
        return f"{SECRET_PREFIX}{cursors.get(_MADE_SECRET)['secret']}"


class Courier:
    """Each webhook has its own, on its own thread, and no transaction is open while it waits for an answer."""

    def __init__(self, store: Store, webhook: WebhookConfig, secret: str, clock: Clock) -> None:
        self._store, self._url, self._clock = store, webhook.url, clock
        self._receiver, self._host = fingerprint(webhook.url), host_of(webhook.url)
        self._signer = Webhook(secret)

    def deliver(self) -> None:
        """Tries every message that is due, oldest first."""
        while message := self._take():
            # The receiver may poll at once, and any replica must then have the revision that it was told of.
            time.sleep(SETTLE_SECONDS)
            error, now = self._send(message), self._clock()
            if error is None:
                message = message._replace(next_attempt_at=None, delivered_at=now, error=None)
            else:
                pause = _RETRY_SECONDS[min(message.attempts, len(_RETRY_SECONDS)) - 1]
                again = now + timedelta(seconds=pause)
                in_time = again < message.created_at + GIVE_UP_AFTER
                message = message._replace(next_attempt_at=again if in_time else None, error=error)
                fields = {"host": self._host, "id": message.id, "error": error, "given_up": not in_time}
                logger.warning("a webhook was not delivered", extra={"fields": fields})
            with self._store.writing() as db:
                db.outbox.save(message)

    def _take(self) -> Message | None:
        with self._store.reading() as view:
            if view.outbox.next_due(self._receiver, self._clock()) is None:
                return None
        with self._store.writing() as db:
            now = self._clock()
            while (message := db.outbox.next_due(self._receiver, now)) and is_overtaken(db, message):
                db.outbox.drop(message)
            if message:
                message = message._replace(attempts=message.attempts + 1, next_attempt_at=now + _LEASE)
                db.outbox.save(message)
            return message

    def _send(self, message: Message) -> str | None:
        """Gives what went wrong, in words that hold no part of the address."""
        sent = datetime.now(UTC)
        headers = {
            "Content-Type": "application/json",
            "User-Agent": USER_AGENT,
            "webhook-id": message.id,
            "webhook-timestamp": str(int(sent.timestamp())),
            "webhook-signature": self._signer.sign(message.id, sent, message.body),
        }
        try:
            # Streamed, so that the answer's body is never waited for. Redirects are not followed.
            with httpx.stream(
                "POST", self._url, content=message.body, headers=headers, timeout=TIMEOUT_SECONDS
            ) as response:
                return None if response.is_success else f"it answered {response.status_code}"
        except httpx.TimeoutException:
            return f"no answer in {TIMEOUT_SECONDS} s"
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            return f"it cannot be reached ({type(error).__name__})"
