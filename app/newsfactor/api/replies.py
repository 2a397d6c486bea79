"""Answers other than polls: JSON, links, errors as RFC 9457 problem documents, and the form that a request asks for."""

import re
from collections.abc import Mapping
from functools import lru_cache
from http import HTTPStatus
from json import dumps
from typing import Annotated
from urllib.parse import quote, urlencode

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from typing_extensions import TypedDict

from newsfactor.api.parameters import as_parameter, unknown_parameters
from newsfactor.errors import NewsfactorError, NotFoundError, TooLargeError, UnavailableError
from newsfactor.messages import spell
from newsfactor.model.forecast import about
from newsfactor.operations.responses import to_json

# Without it, a cache may keep any answer, a 404 too, for as long as it sees fit.
NO_STORE = {"Cache-Control": "no-store"}
_PROXY_HEADERS = ("forwarded", "via", "x-real-ip", "x-original-uri", "x-original-url")
# Plain segments only, so that a header can neither name another host nor climb out of the path.
_PREFIX = re.compile(r"(/(?!\.\.?(/|$))[A-Za-z0-9._~-]+)*/?")

MEDIA_TYPE = "application/problem+json"
RETRY_SECONDS = 2

_STATUSES = {TooLargeError: 413, NotFoundError: 404, UnavailableError: 503}

# Less than this fits in a packet or two, and gains nothing.
COMPRESS_FROM_BYTES = 2048
# Forecasts are mostly digits, on which the highest level takes three times as long to save a tenth.
GZIP_LEVEL = 4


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


class Problem(TypedDict):
    type: Annotated[str, about(example="about:blank")]
    title: Annotated[str, about(example="Unprocessable Entity")]
    status: Annotated[int, about(example=422)]
    detail: Annotated[
        str, about(example="2013-06-01 is not a trading day; the next trading day is 2013-06-03")
    ]
    field: Annotated[str | None, about("The parameter, header or part of the body at fault.", example="date")]


def problem(status: int, detail: str, field: str | None = None) -> Response:
    body = Problem(
        type="about:blank", title=HTTPStatus(status).phrase, status=status, detail=detail, field=field
    )
    headers = dict(NO_STORE)
    if status in (429, 503):
        headers["Retry-After"] = str(RETRY_SECONDS)
    if status == 429:
        # Those who are turned away must not keep the sockets that the limit is there to save.
        headers["Connection"] = "close"
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    # The standard encoder, because a message may quote a lone surrogate, which it escapes and orjson refuses.
    return Response(dumps(body), status, headers, MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(NewsfactorError)
    async def ours(request: Request, error: NewsfactorError) -> Response:
        status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 422)
        request.scope["detail"] = detail = spell(str(error), as_parameter)
        return problem(status, detail, error.field)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        fault = error.errors()[0]
        field = str(fault["loc"][1])
        return problem(422, f"{field}: {fault['msg'].removeprefix('Value error, ')}", field)

    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        response = problem(error.status_code, error.detail)
        response.headers.update(error.headers or {})
        if error.status_code == 405:
            response.headers["Allow"] = _allowed_methods(request)
        return response

    @app.exception_handler(ClientDisconnect)
    async def gone(_: Request, error: ClientDisconnect) -> Response:
        return problem(400, "the client left before its body was complete; nothing was stored")

    @app.exception_handler(Exception)
    async def unexpected(_: Request, error: Exception) -> Response:
        return problem(500, "an unexpected error; the service's log has the details")


def _allowed_methods(request: Request) -> str:
    """The router names those of the path's first route alone. What is not documented is a page or a file."""
    path = getattr(request.scope.get("route"), "path_format", None)
    methods = {method.upper() for method in request.app.openapi()["paths"].get(path, ["get"])}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))


def prefers_csv(accept: bytes) -> bool:
    """By RFC 9110's `Accept`. JSON wins a tie, unless CSV is named more exactly, as in `text/csv, */*`."""
    weights = _weights(accept)
    csv = _rank(weights, "text/csv", "text/*", "*/*")
    json = _rank(weights, "application/json", "application/*", "*/*")
    return csv[0] > 0 and csv > json


@lru_cache(maxsize=64)
def prefers_gzip(accept_encoding: bytes) -> bool:
    weights = _weights(accept_encoding)
    weight, _ = _rank(weights, "gzip", "*")
    return weight > 0 and weight >= weights.get("identity", 0)


def _weights(header: bytes) -> dict[str, float]:
    """An entry whose `q` cannot be read is left out."""
    weights = {}
    for entry in "".join(header.decode("latin-1").lower().split()).split(","):
        name, *parameters = entry.split(";")
        quality = next((each.removeprefix("q=") for each in parameters if each.startswith("q=")), "1")
        try:
            weights[name] = float(quality)
        except ValueError:
            continue
    return weights


def _rank(weights: dict[str, float], *names: str) -> tuple[float, int]:
    """The weight of the most exact of `names` that is listed, and how exact it is. The most exact comes first."""
    for position, name in enumerate(names):
        if name in weights:
            return weights[name], len(names) - position
    return 0, 0
