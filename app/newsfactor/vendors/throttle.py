"""Keeps requests within a vendor's limits: the one that it publishes, and the pauses that it asks for."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from math import isfinite

# A little over a minute, since the vendor counts requests as they arrive.
_WINDOW_SECONDS = 61.0


class Throttle:
    """Safe to share between threads."""

    def __init__(self, requests_per_minute: int | None) -> None:
        self._lock = threading.Lock()
        self._turns: deque[float] = deque(maxlen=requests_per_minute or 0)
        self._paused_until = 0.0

    def pause(self, seconds: float) -> None:
        with self._lock:
            self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    def pause_left(self) -> float:
        return max(self._paused_until - time.monotonic(), 0.0)

    def take_turn(self) -> float:
        """Books the next request, and gives the seconds to wait before sending it."""
        with self._lock:
            now = time.monotonic()
            turn = max(now, self._paused_until)
            if self._turns and len(self._turns) == self._turns.maxlen:
                turn = max(turn, self._turns[0] + _WINDOW_SECONDS)
            self._turns.append(turn)
            return turn - now


def asked_pause(headers: Mapping[str, str]) -> float | None:
    """Seconds, from `Retry-After` in either of its forms, or from a limit's time of reset."""
    retry_after, seconds = headers.get("retry-after", ""), None
    with suppress(ValueError, KeyError):
        if retry_after.replace(".", "", 1).isdecimal():
            seconds = float(retry_after)
        elif retry_after:
            seconds = parsedate_to_datetime(retry_after).timestamp() - time.time()
        else:
            seconds = float(headers["x-ratelimit-reset"]) - time.time()
    return max(seconds, 0.0) if seconds is not None and isfinite(seconds) else None
