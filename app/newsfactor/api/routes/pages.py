"""The pages for people: the API's reference, and a dashboard of static files that calls the routes as any client."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html

router = APIRouter(include_in_schema=False)

REFERENCE_FILES = "docs/static"

_FOLDER = Path(__file__).parent.with_name("dashboard_files")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    # Headlines are other people's text. Should one ever be taken for markup, it can neither run nor call out.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@router.get("/docs")
async def reference() -> Response:
    """Its addresses are relative, so that it works under any prefix of a proxy."""
    return get_swagger_ui_html(
        title="newsfactor - API reference",
        openapi_url="openapi.json",
        swagger_js_url=f"{REFERENCE_FILES}/swagger-ui-bundle.js",
        swagger_css_url=f"{REFERENCE_FILES}/swagger-ui.css",
        swagger_favicon_url="dashboard/icon.svg",
        swagger_ui_parameters={"validatorUrl": None},
    )


def _route(file: Path) -> Callable[[], Awaitable[Response]]:
    content = file.read_bytes()

    async def dashboard() -> Response:
        return Response(content, media_type=_MEDIA_TYPES[file.suffix], headers=_HEADERS)

    return dashboard


for _file in sorted(_FOLDER.iterdir()):
    if _file.suffix in _MEDIA_TYPES:
        router.add_api_route("/" if _file.name == "index.html" else f"/dashboard/{_file.name}", _route(_file))
