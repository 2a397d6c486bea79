"""The one shape that every format is read into, and the names by which its columns are recognised."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time
from functools import cached_property, lru_cache, partial
from itertools import islice
from operator import itemgetter
from typing import TypedDict

from newsfactor.errors import InputError
from newsfactor.messages import option
from newsfactor.readers.summary import Summary, quote

Row = Sequence[str]
Rows = Callable[[], Iterator[tuple[int, Row]]]

# The key under which a bare string stands in its record.
WHOLE_TEXT = "\x00text"

_BLANKS = frozenset({"", "null", "none", "nan", "nat", "n/a", "#n/a", "na", "-"})
_REMARK = re.compile(r"\(.*\)|\[.*\]|^\d+[a-z]?\. ")
_QUALIFIER = re.compile(r"^(?:news|article|story)|(?:utc|gmt|usd)$")

_SECURITY_TYPE = re.compile(r"stock|equit|ticker|symbol|securit|share|etf", re.IGNORECASE)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class Number(str):
    """A cell that its format stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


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


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """`Adj. Close`, `adj_close` and `5. Adj Close (USD)` are one name."""
    name = unicodedata.normalize("NFKD", name[:200]).casefold().strip()
    key = "".join(filter(str.isalnum, _REMARK.sub("", name)))
    # "Change %" and "Close %" are not prices.
    return key + "%" * ("%" in name)


@lru_cache(maxsize=4096)
def _role_key(name: str) -> tuple[str, bool]:
    """The name without a qualifier, as in `article_title`, and whether that says UTC."""
    key = name_key(name)
    return _QUALIFIER.sub("", key) or key, key.endswith(("utc", "gmt"))


@dataclass(frozen=True)
class Layout:
    """The column names known for each role (such as `close`), best first, and those that the user has `chosen`.

    A table must have one role of each group in `required`.
    """

    kind: str
    names: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    chosen: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _ranks(self) -> dict[str, list[tuple[str, int]]]:
        """For each name, the roles that it can play and its place among their names."""
        ranks: dict[str, list[tuple[str, int]]] = {}
        for role, names in self.names.items():
            for rank, name in enumerate(names):
                ranks.setdefault(name, []).append((role, rank))
        return ranks

    @cached_property
    def accepts(self) -> Callable[[tuple[str, ...]], bool]:
        """Whether these names cover the required roles. Cached, since most records of a file have the same."""
        return lru_cache(maxsize=16)(lambda names: not self.missing(names))

    def choose(self, columns: Mapping[str, str]) -> "Layout":
        for role in columns:
            if role not in self.names:
                raise InputError(
                    f"{option('column', role)}: the roles for {self.kind} are {', '.join(self.names)}"
                )
        return replace(self, chosen=columns)

    def find(self, header: Row) -> dict[str, list[int]]:
        """The positions of the columns that can play each role."""
        picked = {role: _pick(wanted, header) for role, wanted in self.chosen.items()}
        taken = {position for positions in picked.values() for position in positions}
        ranked: dict[str, list[tuple[int, bool, int]]] = {}
        for position, name in enumerate(header):
            key, states_utc = _role_key(name)
            for role, rank in () if position in taken else self._ranks.get(key, ()):
                # WordPress has `date_gmt` beside a `date` in the site's own zone.
                ranked.setdefault(role, []).append((rank, not states_utc, position))
        found = {role: [each[-1] for each in sorted(ranked[role])] for role in self.names if role in ranked}
        return {role: columns for role, columns in (found | picked).items() if columns}

    def missing(self, header: Row) -> list[str]:
        found = self.find(header)
        absent = [group[0] for group in self.required if not any(role in found for role in group)]
        return [role for role in self.chosen if role not in found] or absent

    def refusal(self, source: str, header: Row) -> InputError:
        role = self.missing(header)[0]
        columns = ", ".join(map(quote, header[:12])) or "none"
        if role in self.chosen:
            return InputError(f"{source} has no column {self.chosen[role]!r}; its columns are {columns}")
        return InputError(
            f"{source} has no {role} column, so it cannot be read as {self.kind}; its columns are {columns}. "
            f"Name it with {option('column', role + '=NAME')}, or by number if there is no header"
        )


def _pick(wanted: str, header: Row) -> list[int]:
    if wanted in header and not wanted.isdecimal():
        return [header.index(wanted)]
    if wanted.isdecimal():
        return [int(wanted) - 1] if 1 <= int(wanted) <= len(header) else []
    return [position for position, name in enumerate(header) if name_key(name) == name_key(wanted)][:1]


class Details(TypedDict, total=False):
    """What a format knows of its `Table`, besides the cells."""

    place: str
    delimiter: str
    label: str
    utc_writer: str


@dataclass(frozen=True)
class Table:
    """Numbered rows of text. `rows()` starts afresh each time, so a reader can look ahead to infer a format."""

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

    @cached_property
    def keys(self) -> frozenset[str]:
        """Every name in the source, spelled as by `name_key`."""
        return frozenset(map(name_key, self.all_names or self.header))

    def where(self, number: int) -> str:
        return self.place.format(source=self.source, number=number)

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
        for number, row in self.rows():
            if len(row) >= len(self.header):
                yield from ((number, cell) for getter in getters if (cell := getter(row)).strip())

    def counted_rows(self, summary: Summary, *, pad: bool = True) -> Iterator[tuple[int, Row]]:
        """The rows that fit the header. In a longer one a stray delimiter has shifted the cells."""
        summary.show("columns", f"{self.source}: {self._roles()}")
        yield from self._fitting(self.rows(), summary, pad=pad)

    def counted_blocks(self, summary: Summary, size: int) -> Iterator[tuple[Sequence[int], Sequence[Row]]]:
        """As `counted_rows`, with the numbers and the rows of up to `size` at a time."""
        summary.show("columns", f"{self.source}: {self._roles()}")
        remaining = self.rows()
        while block := list(islice(remaining, size)):
            if set(map(len, map(itemgetter(1), block))) == {len(self.header)}:
                summary.read += len(block)
            else:
                block = list(self._fitting(block, summary, pad=True))
            yield list(map(itemgetter(0), block)), list(map(itemgetter(1), block))

    def _fitting(
        self, rows: Iterable[tuple[int, Row]], summary: Summary, *, pad: bool
    ) -> Iterator[tuple[int, Row]]:
        width = len(self.header)
        for number, row in rows:
            summary.read += 1
            if len(row) == width:
                yield number, row
            elif any(cell.strip() for cell in row[width:]):
                summary.skip("more cells than the header has; quote text and numbers", self.where(number))
            elif len(row) < width and not pad:
                summary.skip("fewer cells than the header has", self.where(number), self.delimiter.join(row))
            else:
                yield number, [*row, *[""] * (width - len(row))]

    def _roles(self) -> str:
        roles = [f"{role}={quote(self.name(role) or str(at[0] + 1))}" for role, at in self.columns.items()]
        used = {self.header[position] for positions in self.columns.values() for position in positions}
        unused = [name for name in self.all_names or self.header if name.strip() and name not in used]
        return ", ".join(roles) + (f"; not read: {', '.join(map(quote, unused[:12]))}" if unused else "")


def guard(text: str) -> str:
    """Keeps text from running as a formula in a spreadsheet. `unguard` restores it, even if it looked escaped."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell
