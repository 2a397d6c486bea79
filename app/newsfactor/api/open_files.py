"""Keeps connections that wait from using up the files that a process may open."""

import asyncio
import logging
import os
import socket
import sys
import time
from contextlib import suppress
from typing import Any

from newsfactor.settings import Settings

# macOS reports no hard limit, but refuses more than the second.
_WANTED_LIMITS = (65_536, 10_240)
# For the database, the job process, the event loop, logs and metrics.
_OWN_FILES = 64
# Connections leave these to the database, the job process and large bodies.
_SPARE_FILES = 24
_PAUSE_SECONDS = 0.001

logger = logging.getLogger(__name__)


def fit_to_open_files(settings: Settings) -> Settings:
    """Raises the limit where that is allowed, and lowers the numbers of waiting requests to what it leaves.

    Long polls get half of the sockets, and queued reads and posts an eighth each. The rest stay free.
    """
    limit = raise_limit()
    if limit is None:
        return settings
    waiting = min(settings.max_waiting_clients, _room_to_wait(limit))
    pending = min(settings.max_pending_requests, max((limit - _OWN_FILES) // 8, 1))
    if (waiting, pending) != (settings.max_waiting_clients, settings.max_pending_requests):
        logger.warning(
            "this process may open only %d files, so at most %d clients can wait and %d requests can queue; "
            "raise the hard limit (ulimit -Hn, or LimitNOFILE under systemd)",
            *(limit, waiting, pending),
        )
    return settings.model_copy(update={"max_waiting_clients": waiting, "max_pending_requests": pending})


def files_are_scarce(settings: Settings) -> bool:
    """Whether the limit, once raised, is too low for as many long polls as the settings allow."""
    limit = raise_limit()
    return limit is not None and _room_to_wait(limit) < settings.max_waiting_clients


def _room_to_wait(limit: int) -> int:
    return max((limit - _OWN_FILES) // 2, 1)


def raise_limit() -> int | None:
    """The limit afterwards, or None if there is none."""
    if sys.platform == "win32":
        return None
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return None
    for wanted in _WANTED_LIMITS:
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if allowed > soft:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
                return allowed
    return soft


class PatientLoop(asyncio.SelectorEventLoop):
    """Leaves connections in the kernel's queue while files are short. uvloop would close them all, posts too."""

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
