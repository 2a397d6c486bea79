"""What every request passes through: keys, ready answers, compression, metrics and the log.

Plain ASGI, because routing and validating a poll again would cost more than answering it.
"""

import hmac
import ipaddress
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from time import perf_counter

from fastapi import Response
from pydantic import SecretStr
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from newsfactor.api.board import Board, Rendered, Target
from newsfactor.api.metrics import Metrics
from newsfactor.api.replies import COMPRESS_FROM_BYTES, GZIP_LEVEL, prefers_gzip, problem
from newsfactor.errors import InputError, NewsfactorError
from newsfactor.messages import option
from newsfactor.settings import Settings

Headers = Mapping[bytes, bytes]

# A page may send these to any site without asking it first.
_FORM_TYPES = (b"text/plain", b"application/x-www-form-urlencoded", b"multipart/form-data")

_LISTS = (b"accept", b"accept-encoding", b"if-none-match")


logger = logging.getLogger("newsfactor.requests")


class Access:
    """Reads are open until there is a read key, and writes until there is a key of either kind."""

    def __init__(self, settings: Settings) -> None:
        self._read_keys, self._write_keys = _digests(settings.read_keys), _digests(settings.write_keys)
        self._any_host = settings.allow_unauthenticated

    def refusal(self, method: str, headers: Headers) -> Response | None:
        writes = method not in ("GET", "HEAD", "OPTIONS")
        if not self._read_keys and not (writes and self._write_keys):
            return self._refuse_other_sites(headers) if writes else None
        scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            return problem(401, "send a key in the header `Authorization: Bearer KEY`", "Authorization")
        digest = sha256(key.strip()).digest()
        may_read, may_write = _among(digest, self._read_keys), _among(digest, self._write_keys)
        if may_write or (may_read and not writes):
            return None
        if may_read:
            return problem(
                403, "this is a read key; posting needs one of NEWSFACTOR_WRITE_KEYS", "Authorization"
            )
        return problem(401, "the key is not known", "Authorization")

    def _refuse_other_sites(self, headers: Headers) -> Response | None:
        site, origin, host = headers.get(b"sec-fetch-site"), headers.get(b"origin"), headers.get(b"host", b"")
        foreign = site not in (None, b"same-origin", b"none")
        if origin is not None:
            foreign |= site is None and origin.partition(b"://")[2] != host
            # Another site can point its own name at this machine, and so pass for the same origin.
            foreign |= not self._any_host and not _is_local_host(host.decode("latin-1"))
        if foreign:
            return problem(403, "a page of another site may not post to a service without keys", "Origin")
        if headers.get(b"content-type", b"").lower().lstrip().startswith(_FORM_TYPES):
            return problem(
                415, "send the header `Content-Type: application/json`, or text/csv", "Content-Type"
            )
        return None


class Gateway:
    def __init__(self, app: ASGIApp, access: Access, board: Board, metrics: Metrics) -> None:
        self._app, self._access, self._board, self._metrics = app, access, board, metrics
        self._compressing = GZipMiddleware(app, COMPRESS_FROM_BYTES, GZIP_LEVEL)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, headers = perf_counter(), headers_of(scope)
        if (method := scope["method"]) == "HEAD":
            # A copy, so that the server still knows to leave the body out.
            scope = {**scope, "method": "GET"}
        # As the router sees it, so that no prefix of a proxy leads round the keys.
        path = scope["path"].removeprefix(scope.get("root_path", ""))
        status, route = 500, "other"

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            if path.startswith("/v1/") and (refusal := self._access.refusal(method, headers)):
                await refusal(scope, receive, noting_status)
            elif path.startswith("/v1/predictions/") and (ready := await self._ready(scope, headers)):
                status, route = await ready.send(headers.get(b"if-none-match", b""), send), ready.route
            elif prefers_gzip(headers.get(b"accept-encoding", b"")):
                await self._compressing(scope, receive, noting_status)
            else:
                await self._app(scope, receive, noting_status)
        finally:
            route = getattr(scope.get("route"), "path_format", route)
            self._record(scope, method, route, status, perf_counter() - started)

    async def _ready(self, scope: Scope, headers: Headers) -> Rendered | None:
        target = target_of(scope, headers)
        if scope["method"] == "GET" and self._board.has_answered(target):
            # The route meets the same error, and reports it.
            with suppress(NewsfactorError):
                return (await self._board.snapshot()).response(target)
        return None

    def _record(self, scope: Scope, method: str, route: str, status: int, seconds: float) -> None:
        self._metrics.count(method, route, status, None if "waited" in scope else seconds)
        # Polling would drown the log, and so would polling for a forecast that is not there yet.
        routine = method in ("GET", "HEAD") and status in (200, 304, 404)
        level = logging.DEBUG if routine else logging.ERROR if status >= 500 else logging.INFO
        if logger.isEnabledFor(level):
            # Neither headers nor the query, where a key may stand.
            fields = {
                "method": method,
                "path": scope["path"][:200],
                "status": status,
                "milliseconds": round(seconds * 1000, 1),
                "client": (scope.get("client") or [None])[0],
            }
            logger.log(level, scope.get("detail", "request"), extra={"fields": fields})


def require_safe_address(host: str, settings: Settings) -> None:
    if not (is_loopback(host) or settings.write_keys or settings.allow_unauthenticated):
        raise InputError(
            f"on {host or 'every address'}, anyone who can reach this machine could post; set "
            f"NEWSFACTOR_WRITE_KEYS, or pass {option('allow_unauthenticated')} (NEWSFACTOR_ALLOW_UNAUTHENTICATED=1)"
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_local_host(header: str) -> bool:
    return is_loopback(header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0])


def _digests(keys: Sequence[SecretStr]) -> list[bytes]:
    """Of one length, so that the time of a comparison does not give away a key's."""
    return [sha256(key.get_secret_value().encode()).digest() for key in keys]


def _among(digest: bytes, keys: list[bytes]) -> bool:
    return sum(hmac.compare_digest(digest, key) for key in keys) > 0


def headers_of(scope: Scope) -> Headers:
    headers = dict(scope["headers"])
    if len(headers) < len(scope["headers"]):
        # A list may come as several lines.
        for name in headers.keys() & _LISTS:
            headers[name] = b",".join(value for each, value in scope["headers"] if each == name)
    return headers


def target_of(scope: Scope, headers: Headers) -> Target:
    """All of a request that decides which bytes answer it."""
    return scope["path"], scope["query_string"], headers.get(b"accept"), headers.get(b"accept-encoding")
