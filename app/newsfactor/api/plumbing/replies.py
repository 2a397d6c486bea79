"""Answers in JSON, other than polls."""

import re
from collections.abc import Mapping
from urllib.parse import quote, urlencode

import orjson
from fastapi import Request, Response

from newsfactor.api.plumbing.parameters import unknown_parameters
from newsfactor.operations.forecasts.documents import to_json

# Without it, a cache may keep any answer, a 404 too, for as long as it sees fit.
NO_STORE = {"Cache-Control": "no-store"}
_PROXY_HEADERS = ("forwarded", "via", "x-real-ip", "x-original-uri", "x-original-url")
# Plain segments only, so that a header can neither name another host nor climb out of the path.
_PREFIX = re.compile(r"(/(?!\.\.?(/|$))[A-Za-z0-9._~-]+)*/?")


def json_response(value: object, headers: Mapping[str, str] | None = None) -> Response:
    """Bytes are taken to be JSON already."""
    body = value if isinstance(value, bytes) else to_json(value)
    return Response(body, 200, {**NO_STORE, **(headers or {})}, "application/json")


def reply(request: Request, value: object, headers: Mapping[str, str] | None = None) -> Response:
    """As `json_response`, with a warning for any parameter of the request that had no effect."""
    if caveats := unknown_parameters(request):
        shown = orjson.loads(value if isinstance(value, bytes) else to_json(value))
        value = shown | {"warnings": [*shown.get("warnings", []), *caveats]}
    return json_response(value, headers)


def location(request: Request, path: str, query: Mapping[str, object]) -> str:
    """As `link`, but an absolute path wherever the prefix is known: programs append it to the service's address."""
    relative, prefix = link(path, query), _known_prefix(request)
    return relative if prefix is None else prefix.rstrip("/") + relative.removeprefix("..")


def _known_prefix(request: Request) -> str | None:
    if root_path := request.scope.get("root_path"):
        return quote(root_path)
    if stated := request.headers.getlist("x-forwarded-prefix"):
        return stated[0] if len(stated) == 1 and _PREFIX.fullmatch(stated[0]) else None
    forwarded = any(name in _PROXY_HEADERS or name.startswith("x-forwarded-") for name in request.headers)
    # Unless told otherwise, nginx adds no header, but speaks HTTP/1.0, which clients no longer do.
    return None if forwarded or request.scope["http_version"] == "1.0" else ""


def link(path: str, query: Mapping[str, object]) -> str:
    """From a route directly under /v1 to another. It is relative, because a proxy's prefix is not known here."""
    return f"../v1/{path}?{urlencode({name: value for name, value in query.items() if value is not None})}"
