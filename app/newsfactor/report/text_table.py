"""A table of text that the terminal and the page both show, and the wording of its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

from newsfactor.scoring.intervals import Estimate

MISSING = "n/a"
PERCENT, BASIS_POINTS = 100, 10_000
HORIZON_HEADERS = ("Close to close (not tradable)", "Open to close")


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns hold words, and the others numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1


def number(value: float | None, digits: int, scale: float = 1) -> str:
    return MISSING if value is None else f"{value * scale:z.{digits}f}"


def interval(estimate: Estimate | None, digits: int, scale: float = 1) -> str:
    if estimate is None:
        return MISSING
    value, low, high = (number(part, digits, scale) for part in (estimate.value, estimate.low, estimate.high))
    return f"{value} [too few days]" if estimate.low is None else f"{value} [{low}, {high}]"
