"""A forecast rendered once and sent many times."""

from hashlib import blake2b
from typing import Any

from fastapi import Response
from starlette.types import Send

from newsfactor.operations.documents import to_csv, to_json


class Ready:
    def __init__(self, shown: dict[str, Any], as_csv: bool, route: str) -> None:
        self.route = route
        self.stale: bool = shown["stale"]
        body = to_csv(shown) if as_csv else to_json(shown)
        revision = f'"{shown["date"]}.{shown["revision"]}.'
        etag = f'{revision}{blake2b(body, digest_size=8).hexdigest()}"'
        self._revision, self.etag = revision.encode(), etag.encode()
        headers = {
            "ETag": etag,
            "Cache-Control": "private, no-cache",
            "Vary": "Accept",
            "X-Forecast-Date": str(shown["date"]),
            "X-Forecast-Revision": str(shown["revision"]),
            "X-Forecast-Stale": str(self.stale).lower(),
            "X-Forecast-Warnings": ",".join(warning["code"] for warning in shown["warnings"]) or "none",
        }
        self._full = Response(body, 200, headers, "text/csv" if as_csv else "application/json")
        self._unchanged = Response(None, 304, headers)

    def is_revision_of(self, held: bytes) -> bool:
        """Whether these ETags name this date and revision, in any form."""
        return self._revision in held or held == b"*"

    def response(self, held: bytes) -> Response:
        return self._unchanged if self.etag in held or held == b"*" else self._full

    async def send(self, held: bytes, send: Send) -> int:
        response = self.response(held)
        await send(
            {"type": "http.response.start", "status": response.status_code, "headers": response.raw_headers}
        )
        await send({"type": "http.response.body", "body": response.body})
        return response.status_code
