"""A table of text that the terminal and the page both show, and the wording of its numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from newsfactor.market.horizons import HORIZONS
from newsfactor.scoring.intervals import Estimate
from newsfactor.scoring.scores import BothHorizons

MISSING = "n/a"
PERCENT, BASIS_POINTS = 100, 10_000
HORIZON_HEADERS = ("Close to close (not tradable)", "Open to close")
# Roughly, with an interval under its value and words that may wrap once.
_PHONE_CHARACTERS, _NUMBER_CHARACTERS, _INTERVAL_CHARACTERS = 54, 7, 12
# A pipe has no width, and wrapped cells are hard to search.
_PIPE_WIDTH, _WIDEST_TABLE = 120, 160

Shown = Callable[[Estimate | None], str]


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns hold words, and the others numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1

    @property
    def is_wordy(self) -> bool:
        return self.labels > 2

    @property
    def intervals(self) -> int:
        """The most that any row has."""
        return max((sum("[" in cell for cell in row[self.labels :]) for row in self.rows), default=0)

    @property
    def is_wide(self) -> bool:
        """Whether a row has more words or intervals than fit across a phone."""
        words = max((len(" ".join(row[: self.labels])) for row in self.rows), default=0)
        numbers = len(self.headers) - self.labels
        width = (
            words + _NUMBER_CHARACTERS * (numbers - self.intervals) + _INTERVAL_CHARACTERS * self.intervals
        )
        return self.is_wordy or width > _PHONE_CHARACTERS


def open_console() -> Console:
    """It never reads text as markup."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def print_table(console: Console, table: TextTable) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(table.headers):
        grid.add_column(Text(header), justify="left" if place < table.labels else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(Text, row))
    console.print(f"\n{table.title}", style="bold underline")
    if not console.is_terminal and not table.is_wordy:
        grid.width = console.measure(grid, options=console.options.update_width(_WIDEST_TABLE)).maximum
    console.print(grid, crop=False)
    if table.note:
        console.print(table.note, style="dim")


def number(value: float | None, digits: int, scale: float = 1) -> str:
    return MISSING if value is None else f"{value * scale:z.{digits}f}"


def interval(estimate: Estimate | None, digits: int, scale: float = 1) -> str:
    if estimate is None:
        return MISSING
    value, low, high = (number(part, digits, scale) for part in (estimate.value, estimate.low, estimate.high))
    return f"{value} [too few days]" if estimate.low is None else f"{value} [{low}, {high}]"


def percent(estimate: Estimate | None) -> str:
    return interval(estimate, 1, PERCENT)


def basis_points(estimate: Estimate | None) -> str:
    return interval(estimate, 1, BASIS_POINTS)


def correlation(estimate: Estimate | None) -> str:
    return interval(estimate, 3)


def score_row(
    label: str, scores: BothHorizons, shown: Shown, horizons: Sequence[str] = HORIZONS
) -> list[str]:
    return [label, *(shown(scores[horizon]) for horizon in horizons)]
