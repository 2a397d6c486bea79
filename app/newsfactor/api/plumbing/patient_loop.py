"""An event loop for a process that may open few files: connections wait their turn in the kernel's queue.

With no file left, uvloop closes every connection that is queued, the morning's post among them.
"""

import asyncio
import os
import socket
import time
from typing import Any

from newsfactor.api.plumbing.open_files import raise_limit

# Connections leave these to the database, the job process and large bodies.
_SPARE_FILES = 24
_PAUSE_SECONDS = 0.001


class PatientLoop(asyncio.SelectorEventLoop):
    async def create_server(  # type: ignore[override]
        self, protocol_factory: Any, host: str = "", port: int = 0, *, sock: Any = None, **options: Any
    ) -> asyncio.Server:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        bound = sock or socket.create_server((host, port), family=family)
        # Asyncio turns off Nagle's delay only for sockets that name their protocol.
        listener = _Listener(bound.family, bound.type, socket.IPPROTO_TCP, bound.detach())
        listener.limit = raise_limit()
        return await super().create_server(protocol_factory, sock=listener, **options)


class _Listener(socket.socket):
    limit: int | None = None

    def accept(self) -> tuple[socket.socket, Any]:
        if self._is_short_of_files():
            # The loop asks again at once, and would otherwise spin.
            time.sleep(_PAUSE_SECONDS)
            raise BlockingIOError
        return super().accept()

    def _is_short_of_files(self) -> bool:
        """A new file takes the lowest free number, so that number says how many can be left."""
        try:
            lowest_free = os.dup(self.fileno())
        except OSError:
            return True
        os.close(lowest_free)
        return self.limit is not None and lowest_free >= self.limit - _SPARE_FILES
