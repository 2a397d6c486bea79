"""HTTP for every source: rate limits, retries, deadlines, redirects, and keeping keys to their own host."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from math import inf, isfinite
from typing import Any, NamedTuple, TypeVar

import httpx
import orjson
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from newsfactor import __version__
from newsfactor.errors import InputError
from newsfactor.option_names import without_marks
from newsfactor.settings import SourceConfig, host_of
from newsfactor.vendors.source import RefusedError, SourceError

# A little over a minute, since the vendor counts requests as they arrive.
_WINDOW_SECONDS = 61.0

USER_AGENT = f"newsfactor/{__version__}"
MAX_REPLY_BYTES = 64 * 2**20

# Seconds before each retry.
_FAULT_BACKOFF = (0.5, 1, 2, 4)
_RATE_LIMIT_BACKOFF = (1, 2, 4, 8, 15, 30, 30, 60, 60)
_LONGEST_PAUSE = 120
_LONGEST_PAUSE_HONOURED = 3600
_MOST_REDIRECTS = 5
_QUOTED_CHARACTERS = 200

Parsed = TypeVar("Parsed")
Query = Mapping[str, str | int]


class Throttle:
    """Safe to share between threads."""

    def __init__(self, requests_per_minute: int | None) -> None:
        self._lock = threading.Lock()
        self._turns: deque[float] = deque(maxlen=requests_per_minute or 0)
        self._paused_until = 0.0

    def pause(self, seconds: float) -> None:
        with self._lock:
            self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    def pause_left(self) -> float:
        return max(self._paused_until - time.monotonic(), 0.0)

    def take_turn(self) -> float:
        """Books the next request, and gives the seconds to wait before sending it."""
        with self._lock:
            now = time.monotonic()
            turn = max(now, self._paused_until)
            if self._turns and len(self._turns) == self._turns.maxlen:
                turn = max(turn, self._turns[0] + _WINDOW_SECONDS)
            self._turns.append(turn)
            return turn - now


def asked_pause(headers: Mapping[str, str]) -> float | None:
    """Seconds, from `Retry-After` in either of its forms, or from a limit's time of reset."""
    retry_after, seconds = headers.get("retry-after", ""), None
    with suppress(ValueError, KeyError):
        if retry_after.replace(".", "", 1).isdecimal():
            seconds = float(retry_after)
        elif retry_after:
            seconds = parsedate_to_datetime(retry_after).timestamp() - time.time()
        else:
            seconds = float(headers["x-ratelimit-reset"]) - time.time()
    return max(seconds, 0.0) if seconds is not None and isfinite(seconds) else None


class Reply(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes


class _TransientError(Exception):
    """A failure that is worth a retry."""


class _RateLimitError(_TransientError):
    pass


def key_from_environment(variable: str, source: SourceConfig) -> str:
    key = os.environ.get(variable, "").strip()
    if not key:
        raise InputError(f"{source.name} needs a key: set {variable} in the environment")
    if not (key.isascii() and key.isprintable()):
        raise InputError(f"{variable} holds a character that no key has; copy the key again")
    return key


class Connection:
    """To one source. `keys` maps each variable to its value, and `key_headers` or a query carries them.

    Thread-safe.
    """

    def __init__(
        self,
        source: SourceConfig,
        default_url: str = "",
        requests_per_minute: int | None = None,
        keys: Mapping[str, str] | None = None,
        key_headers: Mapping[str, str] | None = None,
    ) -> None:
        self.name, self._url, self._timeout = source.name, source.url or default_url, source.timeout_seconds
        self._keys = keys or {}
        self._throttle = Throttle(source.requests_per_minute or requests_per_minute)
        headers = {"User-Agent": USER_AGENT, **(key_headers or {})}
        self._client = httpx.Client(headers=headers, timeout=self._timeout)

    def close(self) -> None:
        self._client.close()

    def get(self, headers: Mapping[str, str]) -> Reply:
        """The source's own address."""
        return self._fetch(self._url, None, headers, lambda reply: reply)

    def get_json(self, path: str, query: Query) -> tuple[dict[str, Any], bytes]:
        """The object at `path`, and its bytes."""
        return self._fetch(self._url.rstrip("/") + path, query, {}, _json_object)

    def get_text(self, path: str, query: Query) -> str:
        """The text at `path`, without any key that it repeats."""
        body = self._fetch(self._url.rstrip("/") + path, query, {}, lambda reply: reply.body)
        return self._without_keys(body.decode("utf-8-sig", errors="replace"))

    def holds_key(self, text: str) -> bool:
        return any(key in text for key in self._keys.values())

    def _fetch(
        self, url: str, query: Query | None, headers: Mapping[str, str], parse: Callable[[Reply], Parsed]
    ) -> Parsed:
        def attempt() -> Parsed:
            reply = self._follow_redirects(
                self._client.build_request("GET", url, params=query, headers=headers)
            )
            self._require_success(reply)
            return parse(reply)

        # Faults and rate limits each have their own backoff. The request is given up when either runs out.
        faults, limits = iter(_FAULT_BACKOFF), iter(_RATE_LIMIT_BACKOFF)

        def backoff(state: RetryCallState) -> float:
            is_limited = state.outcome and isinstance(state.outcome.exception(), _RateLimitError)
            return next(limits if is_limited else faults, inf)

        retrying = Retrying(
            retry=retry_if_exception_type(_TransientError),
            wait=backoff,
            stop=lambda state: state.upcoming_sleep == inf,
            sleep=self._throttle.pause,
            reraise=True,
        )
        try:
            return retrying(attempt)
        except _TransientError as error:
            raise SourceError(f"{self.name}: {error}") from None
        except (httpx.InvalidURL, UnicodeError):
            raise SourceError(f"{self.name}: its address is not valid") from None

    def _follow_redirects(self, request: httpx.Request) -> Reply:
        origin = _origin(request.url)
        for _ in range(_MOST_REDIRECTS + 1):
            reply, redirect = self._send(request)
            if redirect is None:
                return reply
            if self._keys and _origin(redirect.url) != origin:
                host = self.redacted(host_of(str(redirect.url)))
                raise SourceError(f"{self.name}: it redirects to {host}, and a key is sent to no other host")
            request = redirect
        raise SourceError(f"{self.name}: it redirects more than {_MOST_REDIRECTS} times")

    def _send(self, request: httpx.Request) -> tuple[Reply, httpx.Request | None]:
        if (left := self._throttle.pause_left()) > _LONGEST_PAUSE:
            raise SourceError(f"{self.name}: it asks for no more requests in the next {left:.0f} seconds")
        time.sleep(self._throttle.take_turn())
        deadline = time.monotonic() + self._timeout
        try:
            response = self._client.send(request, stream=True)
            try:
                body = self._body(response, deadline)
            finally:
                response.close()
        except httpx.TimeoutException:
            raise _TransientError(f"no answer from {host_of(self._url)} in {self._timeout:g} s") from None
        except httpx.HTTPError as error:
            raise _TransientError(
                f"cannot read from {host_of(self._url)}: {self.redacted(str(error))}"
            ) from None
        headers = response.headers
        used_up = response.status_code == 429 or headers.get("x-ratelimit-remaining") == "0"
        if used_up or (response.is_error and "retry-after" in headers):
            self._throttle.pause(min(asked_pause(headers) or 0, _LONGEST_PAUSE_HONOURED))
        return Reply(response.status_code, headers, body), response.next_request

    def _body(self, response: httpx.Response, deadline: float) -> bytes:
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            # The client's own timeout starts again with every byte.
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("too slow")
            if len(body) > MAX_REPLY_BYTES:
                raise SourceError(f"{self.name}: a reply is over the limit of {MAX_REPLY_BYTES // 2**20} MiB")
        return bytes(body)

    def _require_success(self, reply: Reply) -> None:
        status = reply.status
        if httpx.codes.is_success(status) or status == httpx.codes.NOT_MODIFIED:
            return
        if status == httpx.codes.TOO_MANY_REQUESTS:
            raise _RateLimitError("it keeps answering 429, too many requests")
        answer = f"{status} {self.redacted(_stated_reason(reply))}".strip()
        if httpx.codes.is_server_error(status) or status == httpx.codes.REQUEST_TIMEOUT:
            raise _TransientError(f"it answers {answer}")
        if self._keys and status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            variables = " and ".join(self._keys)
            raise RefusedError(
                f"{self.name}: the key was refused ({answer}); check {variables}, and what your plan covers",
                status,
            )
        raise RefusedError(f"{self.name}: it answers {answer}", status)

    def redacted(self, text: str) -> str:
        """A vendor's text, safe to show: it may repeat the key that it refuses."""
        text = self._without_keys(text)
        printable = "".join(each if each.isprintable() else " " for each in text[:_QUOTED_CHARACTERS])
        return without_marks(printable)

    def _without_keys(self, text: str) -> str:
        for key in sorted(self._keys.values(), key=len, reverse=True):
            text = text.replace(key, "[key]")
        return text


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def _json_object(reply: Reply) -> tuple[dict[str, Any], bytes]:
    try:
        document = orjson.loads(reply.body)
    except orjson.JSONDecodeError:
        document = None
    if not isinstance(document, dict):
        raise _TransientError("its reply is cut off, or not a JSON object")
    return document, reply.body


def _stated_reason(reply: Reply) -> str:
    try:
        document, _ = _json_object(reply)
    except _TransientError:
        document = {}
    return str(
        document.get("message") or document.get("error") or httpx.codes.get_reason_phrase(reply.status)
    )
