"""Runs of trading days on which something is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby


@dataclass(frozen=True)
class Gap:
    """A run of trading days with nothing stored."""

    first: date
    last: date
    days: int


def find_gaps(days: Sequence[date], empty: Sequence[bool]) -> list[Gap]:
    runs = groupby(zip(days, empty, strict=True), key=lambda pair: pair[1])
    empty_runs = ([day for day, _ in run] for is_empty, run in runs if is_empty)
    return [Gap(run[0], run[-1], len(run)) for run in empty_runs]
