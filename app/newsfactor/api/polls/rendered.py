"""A forecast rendered once and sent many times."""

import gzip
from functools import lru_cache
from hashlib import blake2b
from typing import Any

from fastapi import Response
from starlette.types import Send

from newsfactor.api.plumbing.negotiation import COMPRESS_FROM_BYTES, GZIP_LEVEL
from newsfactor.operations.forecasts.documents import to_csv, to_json


class Ready:
    def __init__(self, shown: dict[str, Any], as_csv: bool, gzipped: bool, route: str) -> None:
        self.route = route
        self.stale: bool = shown["stale"]
        body = to_csv(shown) if as_csv else to_json(shown)
        gzipped = gzipped and len(body) >= COMPRESS_FROM_BYTES
        revision = f'"{shown["date"]}.{shown["revision"]}.'
        # The ETag without its end. A proxy that compresses adds to it, as in `-gzip"` or `-br"`, and so do we.
        stem = revision + blake2b(body, digest_size=8).hexdigest()
        etag = f'{stem}-gzip"' if gzipped else f'{stem}"'
        self._revision, self.etag = revision.encode(), etag.encode()
        self._plain_etag, self._encoded_etag = f'{stem}"'.encode(), f"{stem}-".encode()
        headers = {
            "ETag": etag,
            "Cache-Control": "private, no-cache",
            "Vary": "Accept, Accept-Encoding",
            "X-Forecast-Date": str(shown["date"]),
            "X-Forecast-Revision": str(shown["revision"]),
            "X-Forecast-Stale": str(self.stale).lower(),
            "X-Forecast-Warnings": ",".join(warning["code"] for warning in shown["warnings"]) or "none",
        }
        self._unchanged = Response(None, 304, headers)
        if gzipped:
            body, headers = _compressed(body), headers | {"Content-Encoding": "gzip"}
        self._full = Response(body, 200, headers, "text/csv" if as_csv else "application/json")

    def is_revision_of(self, held: bytes) -> bool:
        """Whether these ETags name this date and revision, in any form."""
        return self._revision in held or held == b"*"

    def response(self, held: bytes) -> Response:
        is_held = self._plain_etag in held or self._encoded_etag in held or held == b"*"
        return self._unchanged if is_held else self._full

    async def send(self, held: bytes, send: Send) -> int:
        response = self.response(held)
        await send(
            {"type": "http.response.start", "status": response.status_code, "headers": response.raw_headers}
        )
        await send({"type": "http.response.body", "body": response.body})
        return response.status_code


@lru_cache(maxsize=32)
def _compressed(body: bytes) -> bytes:
    """Kept by content, since a revision is rendered again each minute and after any write.

    With no time in its header, every worker gives the same bytes for the same ETag.
    """
    return gzip.compress(body, GZIP_LEVEL, mtime=0)
