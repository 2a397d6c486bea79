"""Prints tables to the terminal. Text is never read as markup."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from newsfactor.report.text_table import TextTable

# A pipe has no width, and wrapped cells are hard to search.
_PIPE_WIDTH = 120


def open_console() -> Console:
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
    console.print(grid)
    if table.note:
        console.print(table.note, style="dim")
