"""Keeps connections that wait from using up the files that a process may open."""

import logging
import sys
from contextlib import suppress

from newsfactor.settings import Settings

# macOS reports no hard limit, but refuses more than the second.
_WANTED_LIMITS = (65_536, 10_240)
# For the database, the job process, the event loop, logs and metrics.
_OWN_FILES = 64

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
