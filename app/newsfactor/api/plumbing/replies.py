"""Answers in JSON, other than polls."""

from collections.abc import Mapping
from urllib.parse import urlencode

import orjson
from fastapi import Request, Response

from newsfactor.api.plumbing.parameters import unknown_parameters
from newsfactor.operations.documents import to_json

# Without it, a cache may keep any answer, a 404 too, for as long as it sees fit.
NO_STORE = {"Cache-Control": "no-store"}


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


def link(path: str, query: Mapping[str, object]) -> str:
    """From a route directly under /v1 to another. It is relative, because a proxy's prefix is not known here."""
    return f"../v1/{path}?{urlencode({name: value for name, value in query.items() if value is not None})}"
