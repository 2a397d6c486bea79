"""The dashboard: static files that hold no data, and call the same routes as any client."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import APIRouter, Response

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).with_name("dashboard_files")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    # Headlines are other people's text. Should one ever be taken for markup, it can neither run nor call out.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def _route(file: Path) -> Callable[[], Awaitable[Response]]:
    content = file.read_bytes()

    async def dashboard() -> Response:
        return Response(content, media_type=_MEDIA_TYPES[file.suffix], headers=_HEADERS)

    return dashboard


for _file in sorted(_FOLDER.iterdir()):
    if _file.suffix in _MEDIA_TYPES:
        router.add_api_route("/" if _file.name == "index.html" else f"/dashboard/{_file.name}", _route(_file))
