"""Receives a request's body, within its limit and without holding a large one in memory."""

import os
from asyncio import to_thread
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import mkstemp

from fastapi import HTTPException, Request

from newsfactor.errors import TooLargeError, UnavailableError

Upload = bytes | Path
_IN_MEMORY_BYTES = 2**20


class _Spool:
    """A temporary file, made at the first write. A busy disk can stall any of its calls, so they run in threads.

    It is closed between writes: Windows refuses to open by name a temporary file that is still open.
    """

    path: Path | None = None

    def write(self, chunks: list[bytes]) -> Path:
        try:
            if self.path is None:
                descriptor, name = mkstemp(prefix="newsfactor-body-")
                os.close(descriptor)
                self.path = Path(name)
            with self.path.open("r+b") as file:
                file.seek(0, os.SEEK_END)
                file.writelines(chunks)
        except OSError as error:
            raise UnavailableError(f"the body cannot be put in a temporary file: {error}") from error
        return self.path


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
    spool, chunks, size, written = _Spool(), [], 0, 0
    try:
        async for chunk in request.stream():
            size += len(chunk)
            if size > limit:
                raise too_large
            chunks.append(chunk)
            if size - written > _IN_MEMORY_BYTES:
                await to_thread(spool.write, chunks)
                chunks, written = [], size
        yield await to_thread(spool.write, chunks) if written else b"".join(chunks)
    finally:
        if spool.path:
            await to_thread(spool.path.unlink, missing_ok=True)


def content_of(body: Upload) -> bytes:
    return body if isinstance(body, bytes) else body.read_bytes()
