"""The one shape that every format is read into: numbered rows of text, with a role for some columns."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time
from functools import cached_property, partial
from itertools import islice
from operator import itemgetter
from typing import TypedDict

from newsfactor.readers.layouts import name_key
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary, quote

Row = Sequence[str]
Rows = Callable[[], Iterator[tuple[int, Row]]]

# The key under which a bare string stands in its record.
WHOLE_TEXT = "\x00text"

_BLANKS = frozenset({"", "null", "none", "nan", "nat", "n/a", "#n/a", "na", "-"})

_SECURITY_TYPE = re.compile(r"stock|equit|ticker|symbol|securit|share|etf", re.IGNORECASE)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class Number(str):
    """A cell that its format stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


class Details(TypedDict, total=False):
    """What a format knows of its `Table`, besides the cells."""

    place: str
    delimiter: str
    label: str
    utc_writer: str


@dataclass(frozen=True)
class Table:
    """Numbered rows of text. `rows()` starts afresh each time, so a reader can look ahead to infer a format.

    A reader goes by the table's `options`, and tells its `summary` what became of the rows. See `read_with`.
    """

    source: str
    header: Row
    rows: Rows
    columns: Mapping[str, Sequence[int]]
    # How a row is named in messages.
    place: str = "{source} line {number}"
    delimiter: str = ""
    # The name of its file or sheet, which may be a ticker, and the ticker that its header states.
    label: str = ""
    ticker: str = ""
    # Every name in the source, where `header` has only those in use. They may tell the vendor.
    all_names: Row = ()
    # The program that wrote its times, if that is known to write UTC without saying so.
    utc_writer: str = ""
    # Its columns were named by tickers alone, so that their being closes is an assumption.
    is_closes_only: bool = False
    options: ReadOptions = field(default_factory=ReadOptions)
    summary: Summary = field(default_factory=Summary)

    def read_with(self, options: ReadOptions, summary: Summary) -> "Table":
        """All the tables of one import share these."""
        return replace(self, options=options, summary=summary)

    @cached_property
    def keys(self) -> frozenset[str]:
        """Every name in the source, spelled as by `name_key`."""
        return frozenset(map(name_key, self.all_names or self.header))

    def unread_names(self) -> list[str]:
        """The names of the columns that have no role."""
        used = {self.header[position] for positions in self.columns.values() for position in positions}
        return [name for name in self.all_names or self.header if name.strip() and name not in used]

    def where(self, number: int) -> str:
        return self.place.format(source=self.source, number=number)

    def set_aside(self, reason: str, number: int, value: str = "") -> None:
        self.summary.skip(reason, self.where(number), value)

    def name(self, role: str) -> str:
        return self.header[self.columns[role][0]] if role in self.columns else ""

    def getter(self, role: str) -> Callable[[Row], str]:
        """Gives a row's cell for the role: the first that is filled, as records may differ in their keys."""
        positions = self.columns.get(role, ())
        if len(positions) == 1:
            return itemgetter(positions[0])
        if not positions:
            return lambda row: ""
        return partial(self.cell, role)

    def cell(self, role: str, row: Row) -> str:
        for position in self.columns.get(role, ()):
            if row[position].strip():
                return row[position]
        return ""

    def filled_name(self, role: str, row: Row) -> str:
        """The name of the column that `cell` takes."""
        for position in self.columns.get(role, ()):
            if row[position].strip():
                return self.header[position]
        return ""

    def values(self, *roles: str) -> Iterator[tuple[int, str]]:
        """Every filled cell of these roles, with its row's number."""
        getters = [self.getter(role) for role in roles if role in self.columns]
        if not getters:
            return
        for number, row in self.rows():
            if len(row) >= len(self.header):
                yield from ((number, cell) for getter in getters if (cell := getter(row)).strip())

    def counted_rows(self, *, pad: bool = True) -> Iterator[tuple[int, Row]]:
        """The rows that fit the header. In a longer one a stray delimiter has shifted the cells."""
        self.summary.show("columns", f"{self.source}: {self._roles()}")
        yield from self._fitting(self.rows(), pad=pad)

    def counted_blocks(self, size: int) -> Iterator[tuple[Sequence[int], Sequence[Row]]]:
        """As `counted_rows`, with the numbers and the rows of up to `size` at a time."""
        self.summary.show("columns", f"{self.source}: {self._roles()}")
        remaining = self.rows()
        while block := list(islice(remaining, size)):
            if set(map(len, map(itemgetter(1), block))) == {len(self.header)}:
                self.summary.read += len(block)
            else:
                block = list(self._fitting(block, pad=True))
            yield list(map(itemgetter(0), block)), list(map(itemgetter(1), block))

    def _fitting(self, rows: Iterable[tuple[int, Row]], *, pad: bool) -> Iterator[tuple[int, Row]]:
        width = len(self.header)
        for number, row in rows:
            self.summary.read += 1
            if len(row) == width:
                yield number, row
            elif any(cell.strip() for cell in row[width:]):
                self.set_aside("more cells than the header has; quote text and numbers", number)
            elif len(row) < width and not pad:
                self.set_aside("fewer cells than the header has", number, self.delimiter.join(row))
            else:
                yield number, [*row, *[""] * (width - len(row))]

    def _roles(self) -> str:
        roles = [f"{role}={quote(self.name(role) or str(at[0] + 1))}" for role, at in self.columns.items()]
        unused = self.unread_names()
        return ", ".join(roles) + (f"; not read: {', '.join(map(quote, unused[:12]))}" if unused else "")


def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or holds a placeholder for nothing."""
    return cell.strip().lower() in _BLANKS


def cell_text(value: object) -> str:
    """A typed value of JSON, Parquet or a workbook as a cell."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, list | tuple | set):
        items = (_ticker_of(item) if isinstance(item, dict) else item for item in value)
        return "\n".join(item for item in items if isinstance(item, str))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if isinstance(value, dict) else Number(value)


def _ticker_of(tag: dict[str, object]) -> object:
    """The only lists of objects that are read are an article's tags."""
    # A name with any other type beside it is that of a person, a place or an agency.
    kind = tag.get("type") or tag.get("label")
    is_named_entity = kind and not _SECURITY_TYPE.search(str(kind))
    return tag.get("ticker") or tag.get("symbol") or (None if is_named_entity else tag.get("name"))


def guard(text: str) -> str:
    """Keeps text from running as a formula in a spreadsheet. `unguard` restores it, even if it looked escaped."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell
