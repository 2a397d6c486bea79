"""What every request passes through: keys, ready answers, compression, metrics and the log.

Plain ASGI, because routing and validating a poll again would cost more than answering it.
"""

import logging
from contextlib import suppress
from time import perf_counter

from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from newsfactor.api.plumbing.access import Access, Headers
from newsfactor.api.plumbing.metrics import Metrics
from newsfactor.api.plumbing.negotiation import COMPRESS_FROM_BYTES, GZIP_LEVEL, prefers_gzip
from newsfactor.api.polls.board import Board, Target
from newsfactor.api.polls.rendered import Ready
from newsfactor.errors import NewsfactorError

logger = logging.getLogger("newsfactor.requests")

_LISTS = (b"accept", b"accept-encoding", b"if-none-match")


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

    async def _ready(self, scope: Scope, headers: Headers) -> Ready | None:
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
