"""Sends a message to a webhook, signs it and reads the answer, as Standard Webhooks lays down."""

import base64
import secrets
import time
from datetime import UTC, datetime

import httpx
from standardwebhooks import Webhook

from newsfactor.automation.courier import TIMEOUT_SECONDS, Outcome
from newsfactor.operations.forecasts.publishing import SETTLE_SECONDS
from newsfactor.settings import SECRET_PREFIX, Configuration, WebhookConfig, fingerprint
from newsfactor.store.schedule_records import Message
from newsfactor.store.store import Store
from newsfactor.vendors.connection import USER_AGENT
from newsfactor.vendors.throttle import asked_pause

_BUSY = (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.BAD_GATEWAY, httpx.codes.GATEWAY_TIMEOUT)
_SECRET_BYTES = 32
# The cursor of the one secret that earlier releases made for all addresses.
_SHARED = "webhook secret"


class WebhookSender:
    def __init__(self, store: Store, configuration: Configuration, webhook: WebhookConfig) -> None:
        self._store, self._configuration, self._webhook = store, configuration, webhook
        # Reading the certificates takes longer than sending a message.
        self._tls = httpx.create_ssl_context()

    def __call__(self, message: Message) -> Outcome:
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
                return _outcome(response)
        except httpx.TimeoutException:
            return Outcome(f"no answer in {TIMEOUT_SECONDS} s")
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            return Outcome(f"it cannot be reached ({type(error).__name__})")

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


def _outcome(response: httpx.Response) -> Outcome:
    if response.is_success:
        return Outcome()
    status = response.status_code
    retry_after = asked_pause(response.headers) if "retry-after" in response.headers else None
    return Outcome(f"it answered {status}", status == httpx.codes.GONE, status in _BUSY, retry_after)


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
