"""Finds the table in a grid of cells, as delimited text and worksheets are: below titles, among empty rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from newsfactor.errors import InputError
from newsfactor.readers.table import Layout, Row, Rows, Table, name_key

HEADER_WITHIN_ROWS = 50
_QUANTQUOTE = ("date", "", "open", "high", "low", "close", "volume")


@dataclass(frozen=True)
class Header:
    """`rows` counts the grid's rows above the data. `tickers` names each column's stock in a wide table."""

    names: Row
    rows: int
    roles: int
    tickers: Row = ()


def top_rows(grid: Rows) -> list[Row]:
    return [row for _, row in islice(grid(), HEADER_WITHIN_ROWS)]


def find_header(top: Sequence[Row], layout: Layout) -> Header | None:
    """The first row that names the most roles; a title such as "Ticker: ABC" names fewer than the header."""
    if layout.kind == "prices" and (special := _two_level_header(top, layout) or _quantquote_header(top)):
        return special
    headers = [
        Header(row, position + 1, len(layout.find(row)))
        for position, row in enumerate(top)
        if not layout.missing(row)
    ]
    if not headers:
        return None
    best = max(headers, key=lambda header: header.roles)
    by_number = layout.chosen and all(column.isdecimal() for column in layout.chosen.values())
    if by_number and best.roles == len(layout.chosen) and not _looks_like_names(best.names, layout):
        return Header([""] * max(map(len, top)), 0, best.roles)
    return best


def no_header(source: str, top: Sequence[Row], layout: Layout) -> InputError:
    if not top:
        return InputError(f"{source} is empty")
    return layout.refusal(source, max(top, key=lambda row: (len(layout.find(row)), len(row))))


def grid_table(source: str, grid: Rows, header: Header, layout: Layout, **details: str) -> Table:
    names = list(header.names)

    def rows() -> Iterator[tuple[int, Row]]:
        for number, row in islice(grid(), header.rows, None):
            # Files that were joined end to end repeat their header.
            if row != names:
                yield number, row

    if header.tickers:
        return _stacked(source, rows, header, layout, details)
    return Table(source, names, rows, layout.find(names), **details)


def _looks_like_names(row: Row, layout: Layout) -> bool:
    return bool(layout.choose({}).find(row))


def _quantquote_header(top: Sequence[Row]) -> Header | None:
    if top and all(len(row) == 7 and row[1] == "0" and len(row[0]) == 8 and row[0].isdigit() for row in top):
        return Header(_QUANTQUOTE, 0, 3)
    return None


def _two_level_header(top: Sequence[Row], layout: Layout) -> Header | None:
    """yfinance writes a row of fields and a row of tickers, in either order, and then `Date` on its own."""
    for position, (first, second, third) in enumerate(zip(top, top[1:], top[2:], strict=False)):
        corner = {name_key(first[0]), name_key(second[0])}
        if len(first) != len(second) or not corner <= {"price", "attributes", "ticker", "symbols", ""}:
            continue
        if any("date" in layout.find(row) for row in (first, second)):
            continue
        for fields, tickers in ((first, second), (second, first)):
            names = ["date", *_filled_rightwards(fields[1:])]
            if len(names) > 1 and any(map(name_key, tickers[1:])) and not layout.missing(names):
                has_date_row = not any(cell.strip() for cell in third[1:]) and not third[0][:1].isdigit()
                roles = len(layout.find(names)) + 1
                return Header(
                    names, position + 2 + has_date_row, roles, ["", *_filled_rightwards(tickers[1:])]
                )
    return None


def _filled_rightwards(cells: Row) -> list[str]:
    """A workbook merges the cells of a repeated heading."""
    filled: list[str] = []
    for cell in cells:
        filled.append(cell.strip() or (filled[-1] if filled else ""))
    return filled


def _stacked(source: str, wide: Rows, header: Header, layout: Layout, details: dict[str, str]) -> Table:
    tickers, fields = (list(dict.fromkeys(level[1:])) for level in (header.tickers, header.names))
    positions = {
        pair: position for position, pair in enumerate(zip(header.tickers, header.names, strict=True))
    }
    if len(tickers) == 1:
        return Table(source, header.names, wide, layout.find(header.names), ticker=tickers[0], **details)

    def rows() -> Iterator[tuple[int, Row]]:
        for number, row in wide():
            for ticker in tickers:
                places = (positions.get((ticker, name), len(row)) for name in fields)
                cells = [row[place] if place < len(row) else "" for place in places]
                # A stock that is not listed yet has empty cells.
                if any(cells):
                    yield number, [row[0], ticker, *cells]

    names = ["date", "ticker", *fields]
    return Table(source, names, rows, layout.find(names), **details)
