"""HTTP for every source: retries, deadlines, redirects, and keeping keys to their own host and out of messages.

An address does not say which of its parts is the secret. So an error loses every part but the host. A page of data
loses only those that look like a token, since the rest are words that stories use too.

Every reply is redacted here, before anything can quote it, cut it short or store it.
"""

import codecs
import json
import logging
import os
import re
import time
from base64 import b64encode
from collections.abc import Callable, Collection, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from html.entities import html5
from math import inf
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote, urlsplit

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from newsfactor import __version__
from newsfactor.errors import InputError
from newsfactor.messages import without_marks
from newsfactor.settings import SourceConfig, host_of
from newsfactor.vendors.source import RefusedError, SourceError
from newsfactor.vendors.throttle import Throttle, free_plan_limit

USER_AGENT = f"newsfactor/{__version__}"
MAX_REPLY_BYTES = 64 * 2**20

# Seconds before each retry.
_FAULT_BACKOFF = (0.5, 1, 2, 4)
_RATE_LIMIT_BACKOFF = (1, 2, 4, 8, 15, 30, 30, 60, 60)
_LONGEST_PAUSE = 120
_MOST_REDIRECTS = 5
_QUOTED_CHARACTERS = 200
# Anything else that comes from a feed's address is an error page, whatever its status.
_HOLDS_STORIES = re.compile(
    r"""<(?:rss|(?:atom:)?feed|rdf:RDF)[\s>]          # a feed's root
    | \A\W?\s*(?:\[\s*["{]|\{.*\}\s*\n\{)             # a JSON list, or JSON Lines
    | (?<!errors)"\s*:\s*\[\s*\{                      # records in a JSON object
    | \A(?![\s\S]*(?:error|message))[^\[]*\[\s*\]     # no records, and no complaint
    """,
    re.IGNORECASE | re.VERBOSE,
)

HIDDEN_IN_ERRORS = "[key]"
# It may stand in a story's address, where brackets would not be valid.
HIDDEN_IN_DATA = "REDACTED"

# Shorter ones turn up in any text.
_SHORTEST_PART, _SHORTEST_TOKEN = 4, 6
_PIECE = re.compile(r"[\w-]+")
_SECRET_NAME = re.compile(r"token|secret|(?:key|auth|pass|password|pwd|sig|signature)$", re.IGNORECASE)
# Ten characters with both letters and digits, or more letters in a row than a word has.
_TOKEN_SHAPE = re.compile(r"(?=.*\d)(?=.*[A-Za-z])[\w+/=~-]{10,}|[A-Za-z]{18,}")

Parsed = TypeVar("Parsed")
Query = Mapping[str, str | int]

# httpx logs each address in full, and httpcore each reply's headers, for a program that turns their logs on.
_is_sending = ContextVar("is_sending", default=False)
for _logger in ("httpx", "httpcore.http11"):
    logging.getLogger(_logger).addFilter(lambda record: not _is_sending.get())


class Reply(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes


@dataclass(frozen=True, repr=False)
class Redactor:
    """`private` is hidden in errors, and `tokens` in data too."""

    private: frozenset[str]
    tokens: frozenset[str]

    @classmethod
    def of(cls, keys: Collection[str], address: str) -> "Redactor":
        parts = _parts(address)
        private = {*keys, *(part for part, _ in parts if len(part) >= _SHORTEST_PART)}
        tokens = {*keys, *(part for part, is_token in parts if is_token)}
        return cls(frozenset(private), frozenset(each for each in tokens if len(each) >= _SHORTEST_TOKEN))

    def after_redirect(self, origin: str, target: str) -> "Redactor":
        """With what `target` adds. The rest is hidden already, or is what was asked for, such as dates and tickers."""
        before, after = Redactor.of((), origin), Redactor.of((), target)
        return Redactor(
            self.private | (after.private - before.private), self.tokens | (after.tokens - before.tokens)
        )

    def in_error(self, text: str) -> str:
        return _replaced(self.private, HIDDEN_IN_ERRORS, text)

    def in_data(self, text: str) -> str:
        return _replaced(self.tokens, HIDDEN_IN_DATA, text)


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

    Thread-safe. `most_attempts` ends the retries of a request early, where a user is waiting.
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
        self.most_attempts = inf
        self._redactor = Redactor.of(self._keys.values(), self._url)
        self._throttle = Throttle(source.requests_per_minute or requests_per_minute, free_plan_limit(source))
        headers = {"User-Agent": USER_AGENT, **(key_headers or {})}
        self._client = httpx.Client(headers=headers, timeout=self._timeout)

    def close(self) -> None:
        self._client.close()

    def get(self, headers: Mapping[str, str]) -> Reply:
        """The source's own address."""
        return self._fetch(self._url, None, headers, _stories_or_error_page)

    def get_json(self, path: str, query: Query) -> tuple[dict[str, Any], bytes]:
        """The object at `path`, and its bytes."""
        return self._fetch(self._url.rstrip("/") + path, query, {}, _json_data)

    def get_text(self, path: str, query: Query) -> str:
        return self._fetch(self._url.rstrip("/") + path, query, {}, _text_data)

    def holds_key(self, text: str) -> bool:
        """Or held one, before it was redacted."""
        return any(key in text for key in (HIDDEN_IN_DATA, *self._keys.values()))

    def redacted(self, text: str) -> str:
        """A vendor's text, safe to show: it may repeat the key that it refuses."""
        return _quoted(text, self._redactor)

    def _fetch(
        self,
        url: str,
        query: Query | None,
        headers: Mapping[str, str],
        parse: Callable[[Reply, Redactor], Parsed],
    ) -> Parsed:
        def attempt() -> Parsed:
            request = self._client.build_request("GET", url, params=query, headers=headers)
            reply, redactor = self._follow_redirects(request)
            self._require_success(reply, redactor)
            return parse(reply, redactor)

        # Faults and rate limits each have their own backoff. The request is given up when either runs out.
        faults, limits = iter(_FAULT_BACKOFF), iter(_RATE_LIMIT_BACKOFF)

        def backoff(state: RetryCallState) -> float:
            is_limited = state.outcome and isinstance(state.outcome.exception(), _RateLimitError)
            return next(limits if is_limited else faults, inf)

        retrying = Retrying(
            retry=retry_if_exception_type(_TransientError),
            wait=backoff,
            stop=lambda state: state.upcoming_sleep == inf or state.attempt_number >= self.most_attempts,
            sleep=self._throttle.pause,
            reraise=True,
        )
        try:
            return retrying(attempt)
        except _TransientError as error:
            raise SourceError(f"{self.name}: {error}") from None
        except (httpx.InvalidURL, UnicodeError):
            raise SourceError(f"{self.name}: its address is not valid") from None

    def _follow_redirects(self, request: httpx.Request) -> tuple[Reply, Redactor]:
        """The redactor also knows the addresses that were redirected to, which may bring tokens of their own."""
        origin, redactor = _origin(request.url), self._redactor
        for _ in range(_MOST_REDIRECTS + 1):
            reply, redirect = self._send(request, redactor)
            if redirect is None:
                return reply, redactor
            redactor = redactor.after_redirect(str(request.url), str(redirect.url))
            if self._keys and _origin(redirect.url) != origin:
                host = self.redacted(host_of(str(redirect.url)))
                raise SourceError(f"{self.name}: it redirects to {host}, and a key is sent to no other host")
            request = redirect
        raise SourceError(f"{self.name}: it redirects more than {_MOST_REDIRECTS} times")

    def _send(self, request: httpx.Request, redactor: Redactor) -> tuple[Reply, httpx.Request | None]:
        if (left := self._throttle.pause_left()) > _LONGEST_PAUSE:
            raise SourceError(f"{self.name}: it asks for no more requests in the next {left:.0f} seconds")
        time.sleep(self._throttle.take_turn())
        deadline = time.monotonic() + self._timeout
        sending = _is_sending.set(True)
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
                f"cannot read from {host_of(self._url)}: {_quoted(str(error), redactor)}"
            ) from None
        finally:
            _is_sending.reset(sending)
        self._throttle.heed(response.status_code, response.headers)
        return Reply(response.status_code, response.headers, body), response.next_request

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

    def _require_success(self, reply: Reply, redactor: Redactor) -> None:
        status = reply.status
        if httpx.codes.is_success(status) or status == httpx.codes.NOT_MODIFIED:
            return
        if status == httpx.codes.TOO_MANY_REQUESTS:
            raise _RateLimitError("it keeps answering 429, too many requests")
        reason = _quoted(_stated_reason(reply), redactor) or httpx.codes.get_reason_phrase(status)
        answer = f"{status} {reason}".strip()
        if httpx.codes.is_server_error(status) or status == httpx.codes.REQUEST_TIMEOUT:
            raise _TransientError(f"it answers {answer}")
        if self._keys and status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            variables = " and ".join(self._keys)
            raise RefusedError(
                f"{self.name}: the key was refused ({answer}); check {variables}, and what your plan covers",
                status,
            )
        raise RefusedError(f"{self.name}: it answers {answer}", status)


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def _quoted(text: str, redactor: Redactor) -> str:
    shown = redactor.in_error(text)[:_QUOTED_CHARACTERS]
    return without_marks("".join(each if each.isprintable() else " " for each in shown))


def _stories_or_error_page(reply: Reply, redactor: Redactor) -> Reply:
    """The readers find out the encoding, so the bytes that are not redacted stay as they came."""
    is_wide = reply.body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding, errors = ("utf-16", "replace") if is_wide else ("utf-8", "surrogateescape")
    text = reply.body.decode(encoding, errors)
    redact = redactor.in_data if _HOLDS_STORIES.search(text) else redactor.in_error
    return reply._replace(body=redact(text).encode(encoding, errors))


def _text_data(reply: Reply, redactor: Redactor) -> str:
    return redactor.in_data(reply.body.decode("utf-8-sig", errors="replace"))


def _json_data(reply: Reply, redactor: Redactor) -> tuple[dict[str, Any], bytes]:
    body = _text_data(reply, redactor).encode()
    if (document := _json_object(body)) is None:
        raise _TransientError("its reply is cut off, or not a JSON object")
    return document, body


def _json_object(body: bytes) -> dict[str, Any] | None:
    try:
        # The standard parser, since orjson refuses a whole page for half an emoji in one story.
        document = json.loads(body)
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


def _stated_reason(reply: Reply) -> str:
    document = _json_object(reply.body) or {}
    return str(document.get("message") or document.get("error") or "")


def _parts(address: str) -> list[tuple[str, bool]]:
    """Each part after the scheme but the host, and whether it is likely to be a token."""
    url = urlsplit(address)
    user, password = url.username or "", url.password or ""
    written = [(password, True), (user, not password), (url.fragment, False)]
    written += [(segment, False) for segment in url.path.split("/")]
    for parameter in url.query.split("&"):
        name, _, value = parameter.partition("=")
        written += [(name, False), (value, bool(_SECRET_NAME.search(name)))]
    parts = [(unquote(part), is_named) for part, is_named in written]
    # A page may repeat just the token of "TOKEN.xml", or of an address within the address.
    parts += [(piece, False) for part, _ in parts for piece in _PIECE.findall(part)]
    if user or password:
        # As they are sent, in the Authorization header.
        parts.append((b64encode(unquote(f"{user}:{password}").encode()).decode(), True))
    return [(part, is_named or bool(_TOKEN_SHAPE.fullmatch(part))) for part, is_named in parts]


def _replaced(secrets: frozenset[str], mark: str, text: str) -> str:
    if not secrets:
        return text
    longest_first = sorted(secrets, key=lambda secret: (-len(secret), secret))
    pattern = "|".join("".join(map(_spellings, secret)) for secret in longest_first)
    return re.sub(pattern, mark, text, flags=re.IGNORECASE)


@cache
def _spellings(character: str) -> str:
    """A pattern for it as it is, URL-encoded or HTML-escaped any number of times, or escaped as in JSON."""
    # In a query, a plus stands for a space.
    alike = "+ " if character in "+ " else character
    forms = []
    for each in alike:
        code = ord(each)
        names = [name.rstrip(";") for name, value in html5.items() if value == each and name.endswith(";")]
        entities = "|".join([f"#0*{code}", f"#x0*{code:x}", *names])
        forms += [
            f"&(?:amp;)*(?:{entities});",
            "".join(f"%(?:25)*{byte:02x}" for byte in each.encode()),
            rf"\\u{code:04x}",
            re.escape(each) if each.isalnum() else rf"\\?{re.escape(each)}",
        ]
    return f"(?:{'|'.join(forms)})"
