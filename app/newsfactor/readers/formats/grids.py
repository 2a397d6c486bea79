"""Makes tables of a grid of cells (CSV, worksheets), or of named columns (JSON, Parquet, DataFrames)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Unpack

from newsfactor.errors import InputError
from newsfactor.readers.cells.times import is_date
from newsfactor.readers.formats.wide import SAMPLE_ROWS, Wide, find_two_levels, find_wide, stacked
from newsfactor.readers.layouts import Layout
from newsfactor.readers.table import Details, Row, Rows, Table

HEADER_WITHIN_ROWS = 50
_QUANTQUOTE = ("date", "", "open", "high", "low", "close", "volume")
# A wide header gives a date, tickers and closes.
_WIDE_ROLES = 3

# Gives numbered rows of the columns at some positions.
ColumnRows = Callable[[Sequence[int]], Iterator[tuple[int, Row]]]


@dataclass(frozen=True)
class Header:
    """`rows` counts the grid's rows above the data."""

    names: Row
    rows: int
    roles: int
    wide: Wide | None = None


def top_rows(grid: Rows) -> list[Row]:
    return [row for _, row in islice(grid(), HEADER_WITHIN_ROWS)]


def find_header(top: Sequence[Row], layout: Layout) -> Header | None:
    """The first row that names the most roles; a title such as "Ticker: ABC" names fewer than the header."""
    headers = [
        Header(row, position + 1, len(layout.find(row)))
        for position, row in enumerate(top)
        if not layout.missing(row)
    ]
    best = max(headers, key=lambda header: header.roles, default=None)
    if layout.kind == "prices":
        last = best.rows if best else len(top)
        if special := _wide_header(top, last, layout) or _quantquote_header(top):
            return special
    if best is None:
        return None
    by_number = layout.chosen and all(column.isdecimal() for column in layout.chosen.values())
    if by_number and best.roles == len(layout.chosen) and not _looks_like_names(best.names, layout):
        return Header([""] * max(map(len, top)), 0, best.roles)
    return best


def no_header(source: str, top: Sequence[Row], layout: Layout) -> InputError:
    if not top:
        return InputError(f"{source} is empty")
    return layout.refusal(source, max(top, key=lambda row: (len(layout.find(row)), len(row))))


def grid_table(source: str, grid: Rows, header: Header, layout: Layout, **details: Unpack[Details]) -> Table:
    names = list(header.names)

    def rows() -> Iterator[tuple[int, Row]]:
        for number, row in islice(grid(), header.rows, None):
            # Files that were joined end to end repeat their header.
            if row != names:
                yield number, row

    if header.wide:
        return stacked(source, rows, header.wide, layout, **details)
    return Table(source, names, rows, layout.find(names), **details)


def _looks_like_names(row: Row, layout: Layout) -> bool:
    return bool(layout.choose({}).find(row))


def _quantquote_header(top: Sequence[Row]) -> Header | None:
    if top and all(len(row) == 7 and row[1] == "0" and len(row[0]) == 8 and row[0].isdigit() for row in top):
        return Header(_QUANTQUOTE, 0, 3)
    return None


def _wide_header(top: Sequence[Row], last: int, layout: Layout) -> Header | None:
    """One that begins within the first `last` rows."""
    for position, row in enumerate(top[:last]):
        below = top[position + 1 :]
        if below and (wide := find_two_levels(row, below[0], layout)):
            # pandas gives the name of the dates a row of its own.
            third = below[1] if len(below) > 1 else []
            has_date_row = sum(bool(cell.strip()) for cell in third) == 1 and not is_date("".join(third))
            return Header(row, position + 2 + has_date_row, _WIDE_ROLES, wide)
        if wide := find_wide(row, partial(list, below[:SAMPLE_ROWS]), layout):
            return Header(row, position + 1, _WIDE_ROLES, wide)
    return None


def column_table(
    source: str, names: Row, rows: ColumnRows, layout: Layout, **details: Unpack[Details]
) -> Table:
    """Only what has a role is laid out, so that a row's cost does not grow with the other columns."""
    whole_rows = partial(rows, range(len(names)))
    if wide := find_wide(names, lambda: [row for _, row in islice(whole_rows(), SAMPLE_ROWS)], layout):
        return stacked(source, whole_rows, wide, layout, **details)
    if layout.missing(names):
        raise layout.refusal(source, names)
    columns = layout.find(names)
    used = sorted({position for positions in columns.values() for position in positions})
    renumbered = {position: place for place, position in enumerate(used)}
    roles = {role: [renumbered[position] for position in positions] for role, positions in columns.items()}
    header = [names[position] for position in used]
    return Table(source, header, partial(rows, used), roles, all_names=names, **details)
