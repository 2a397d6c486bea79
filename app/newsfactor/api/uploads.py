"""Receives a request's body, within its limit and without holding a large one in memory."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO

from fastapi import HTTPException, Request

from newsfactor.errors import TooLargeError, UnavailableError

Upload = bytes | Path
_IN_MEMORY_BYTES = 2**18


@asynccontextmanager
async def upload(request: Request, limit: int) -> AsyncIterator[Upload]:
    """The body, or a file that holds it until the block ends."""
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "send the body without Content-Encoding")
    too_large = TooLargeError(
        f"the body is over the limit of {limit:,} bytes (NEWSFACTOR_MAX_BODY_BYTES); post it in parts",
        field="body",
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    with ExitStack() as stack:
        size, held = 0, bytearray()
        file: IO[bytes] | None = None
        async for chunk in request.stream():
            size += len(chunk)
            if size > limit:
                raise too_large
            held += chunk
            if size > _IN_MEMORY_BYTES:
                try:
                    file = file or stack.enter_context(NamedTemporaryFile(prefix="newsfactor-body-"))
                    file.write(held)
                    file.flush()
                except OSError as error:
                    raise UnavailableError(f"the body cannot be put in a temporary file: {error}") from error
                held.clear()
        yield bytes(held) if file is None else Path(file.name)


def content_of(body: Upload) -> bytes:
    return body if isinstance(body, bytes) else body.read_bytes()
