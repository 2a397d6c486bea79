"""The one place where errors become RFC 9457 problem documents."""

from http import HTTPStatus
from json import dumps

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from newsfactor.api.plumbing.replies import NO_STORE
from newsfactor.api.plumbing.spelling import as_parameter
from newsfactor.errors import NewsfactorError, NotFoundError, TooLargeError, UnavailableError
from newsfactor.messages import spell

MEDIA_TYPE = "application/problem+json"
RETRY_SECONDS = 2

_STATUSES = {TooLargeError: 413, NotFoundError: 404, UnavailableError: 503}


def problem(status: int, detail: str, field: str | None = None) -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    headers = dict(NO_STORE)
    if status in (429, 503):
        headers["Retry-After"] = str(RETRY_SECONDS)
    if status == 429:
        # Those who are turned away must not keep the sockets that the limit is there to save.
        headers["Connection"] = "close"
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    # The standard encoder, because a message may quote a lone surrogate, which it escapes and orjson refuses.
    return Response(dumps(body | {"field": field}), status, headers, MEDIA_TYPE)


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
