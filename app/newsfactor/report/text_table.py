"""A table of text that the terminal and the page both show, and the wording of its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

from newsfactor.scoring.intervals import Estimate

MISSING = "n/a"
PERCENT, BASIS_POINTS = 100, 10_000
HORIZON_HEADERS = ("Close to close (not tradable)", "Open to close")
# Roughly, with an interval under its value and words that may wrap once.
_PHONE_CHARACTERS, _NUMBER_CHARACTERS, _INTERVAL_CHARACTERS = 54, 7, 12


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns hold words, and the others numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1

    @property
    def is_wide(self) -> bool:
        """Whether a row has more words or intervals than fit across a phone."""
        intervals = max((sum("[" in cell for cell in row[self.labels :]) for row in self.rows), default=0)
        words = max((len(" ".join(row[: self.labels])) for row in self.rows), default=0)
        numbers = len(self.headers) - self.labels
        width = words + _NUMBER_CHARACTERS * (numbers - intervals) + _INTERVAL_CHARACTERS * intervals
        return self.labels > 2 or width > _PHONE_CHARACTERS


def number(value: float | None, digits: int, scale: float = 1) -> str:
    return MISSING if value is None else f"{value * scale:z.{digits}f}"


def interval(estimate: Estimate | None, digits: int, scale: float = 1) -> str:
    if estimate is None:
        return MISSING
    value, low, high = (number(part, digits, scale) for part in (estimate.value, estimate.low, estimate.high))
    return f"{value} [too few days]" if estimate.low is None else f"{value} [{low}, {high}]"
