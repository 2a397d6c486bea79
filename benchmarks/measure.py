"""What every benchmark shares: a result row and median times."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """As text, with units. Both sides come from one run."""

    work: str
    ours: str
    baseline: str = ""
    ratio: str = ""


def speed_up(work: str, ours: float, baseline: float) -> Row:
    """From two times in seconds."""
    return Row(work, duration(ours), duration(baseline), f"{baseline / ours:.3g} × as fast")


def time_ratio(work: str, ours: float, baseline: float) -> Row:
    return Row(work, duration(ours), duration(baseline), f"{ours / baseline:.3g} × the time")


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    return statistics.median(seconds_of(work) for _ in range(repeats))


def in_turns(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median seconds of each. They take turns, so that a busy spell of the machine falls on all alike."""
    rounds = [[seconds_of(work) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]
