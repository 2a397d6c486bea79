"""When a source may be sent its next request. It goes by the monotonic clock, which a change of date leaves alone."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from math import isfinite

from newsfactor.settings import Kind, SourceConfig

# A little over a minute, since the vendor counts requests as they arrive.
WINDOW_SECONDS = 61.0

# Requests a minute, where the paid plans have no limit and only a 429 tells which plan a key is on.
_FREE_PLANS: dict[Kind, int] = {"massive": 5}
# Then full speed is tried again, in case the 429 was a stray one or the plan has changed.
_FREE_PACE_SECONDS = 30 * 60
_LONGEST_PAUSE_HONOURED = 3600


def free_plan_limit(source: SourceConfig) -> int | None:
    """The requests a minute that a 429 slows it to, unless it has a limit of its own."""
    return None if source.requests_per_minute else _FREE_PLANS.get(source.kind)


class Throttle:
    """Safe to share between threads."""

    def __init__(self, requests_per_minute: int | None, free_limit: int | None = None) -> None:
        self._lock = threading.Lock()
        self._limit, self._free_limit = requests_per_minute, free_limit
        self._turns: deque[float] = deque()
        self._paused_until = self._free_pace_until = time.monotonic()

    def pause(self, seconds: float) -> None:
        with self._lock:
            self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    def pause_left(self) -> float:
        return max(self._paused_until - time.monotonic(), 0.0)

    def take_turn(self) -> float:
        """Books the next request, and gives the seconds to wait before sending it."""
        with self._lock:
            now = time.monotonic()
            while self._turns and self._turns[0] < now - WINDOW_SECONDS:
                self._turns.popleft()
            limit = self._free_limit if now < self._free_pace_until else self._limit
            turn = max(now, self._paused_until)
            if limit and len(self._turns) >= limit:
                turn = max(turn, self._turns[-limit] + WINDOW_SECONDS)
            self._turns.append(turn)
            return turn - now

    def heed(self, status: int, headers: Mapping[str, str]) -> None:
        """Slows down as a reply asks, but never for good."""
        asked = asked_pause(headers)
        if status == 429 and self._may_be_on_free_plan():
            self._free_pace_until = time.monotonic() + _FREE_PACE_SECONDS
            # Another process may have used up the allowance, at any time in the last minute.
            asked = WINDOW_SECONDS if asked is None else asked
        if status == 429 or (status >= 400 and "retry-after" in headers):
            self.pause(min(asked or 0, _LONGEST_PAUSE_HONOURED))
        elif headers.get("x-ratelimit-remaining") == "0":
            # Nothing has been refused yet. If the wait is really longer, a 429 will say so.
            self.pause(min(asked or 0, WINDOW_SECONDS))

    def _may_be_on_free_plan(self) -> bool:
        """Our last minute may span two of the vendor's, and ends with the request that was refused."""
        return self._free_limit is not None and len(self._turns) <= 2 * self._free_limit + 1


def asked_pause(headers: Mapping[str, str]) -> float | None:
    """Seconds, from `Retry-After` in either of its forms, or from a limit's time of reset."""
    # A time is by the vendor's clock, from which ours may be far off.
    now = _timestamp(headers.get("date", "")) or time.time()
    retry_after, seconds = headers.get("retry-after", ""), None
    with suppress(ValueError, KeyError):
        if retry_after.replace(".", "", 1).isdecimal():
            seconds = float(retry_after)
        elif until := _timestamp(retry_after):
            seconds = until - now
        else:
            seconds = float(headers["x-ratelimit-reset"]) - now
    return max(seconds, 0.0) if seconds is not None and isfinite(seconds) else None


def _timestamp(http_date: str) -> float | None:
    try:
        instant = parsedate_to_datetime(http_date)
        return instant.replace(tzinfo=instant.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
