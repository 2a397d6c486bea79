"""Parses JSON and JSON Lines, finds the records in them, and lays those out as a table.

Limits are checked on the text, before anything is built from it. Members are recognised by their content first and
their key second, because `C`, `DOCS` and `META` are tickers. An envelope is a member that wraps the records, such as
`results`.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import orjson

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.cells.tickers import COMMON_WORD, TICKER_SHAPE, is_written_as_ticker, read_ticker
from newsfactor.readers.formats.decoding import Text
from newsfactor.readers.formats.delimited import bounded_lines
from newsfactor.readers.formats.grids import column_table
from newsfactor.readers.formats.input_files import MEGABYTE
from newsfactor.readers.layouts import OUTER_AS_OF, OUTER_DATE, OUTER_TICKER, Layout, name_key
from newsfactor.readers.summary import quote
from newsfactor.readers.table import WHOLE_TEXT, Details, Row, Table, cell_text

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))

MAX_JSON_BYTES = 256 * MEGABYTE
# A table has a cell for every key in every record, so records that share few keys would make a huge one.
_MAX_SPELLINGS, _MAX_CELLS_A_VALUE = 100, 20

# Lists that hold records even beside a title of their own, as in a JSON Feed.
_RECORD_LISTS = ("articles", "news", "feed", "prices", "results", "items")
_ENVELOPES = (
    *_RECORD_LISTS,
    *("bars", "stocks", "data", "docs", "historical", "values", "records", "rows", "entries", "response"),
    *("timeseries", "datatable", "result"),
)
_ERROR_KEYS = ("errormessage", "error", "information", "note", "message", "description")
_DATE_KEY = re.compile(r"\d{4}[-/]\d\d[-/]\d\d.*|\d\d?[./]\d\d?[./]\d{4}|\d{8,19}", re.ASCII)
_NESTED_NAMES = 3

Record = dict[str, Any]
Records = Callable[[], Iterator[tuple[int, Record]]]


class JsonLimits(NamedTuple):
    """An element is any value, array or object. Parsed, each can take 100 bytes, however short its text."""

    depth: int = 32
    elements: int = 20_000_000


def read_json(text: Text, layout: Layout, limits: JsonLimits) -> Table:
    name, label = text.source.name, text.source.path.stem
    if is_json_lines(text):

        def lines() -> Iterator[tuple[int, Record]]:
            for number, line in enumerate(bounded_lines(text), 1):
                if line.strip():
                    where = f"{name} line {number}"
                    for record in find_records(parse_json(line, where, limits), layout, where):
                        yield number, record

        return record_table(name, lines, layout, label=label)
    records = find_records(_read_document(text, limits), layout, name)
    return record_table(
        name, lambda: enumerate(records, 1), layout, place="{source} record {number}", label=label
    )


def _read_document(text: Text, limits: JsonLimits) -> Any:
    name = text.source.name
    if text.source.size > MAX_JSON_BYTES:
        raise TooLargeError(
            f"{name} is over the limit of {MAX_JSON_BYTES // MEGABYTE} MB for one JSON document; "
            "JSON Lines and CSV have no limit"
        )
    return parse_json(text.read(), name, limits)


def is_json_lines(text: Text) -> bool:
    start = text.read(MEGABYTE).lstrip()
    first, _, rest = start.partition("\n")
    if not rest.strip():
        return text.source.path.suffix.lower() in (".jsonl", ".ndjson")
    return first.rstrip().endswith(("}", "]")) and rest.lstrip().startswith(("{", "["))


def parse_json(text: str, source: str, limits: JsonLimits) -> Any:
    if len(text) > limits.elements or text.count("[") + text.count("{") > limits.depth:
        blocks = (text[start : start + MEGABYTE] for start in range(0, len(text), MEGABYTE))
        require_within(limits, blocks, source)
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        pass
    try:
        # The standard parser also takes what Python programs write: NaN, and half of a surrogate pair.
        return json.loads(text, strict=False)
    except ValueError as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None


def require_within(limits: JsonLimits, blocks: Iterable[str], source: str) -> None:
    """Stops at the first block of text that is past a limit."""
    depth = elements = 0
    in_string, open_escape = False, b""
    for block in blocks:
        data = open_escape + block.encode(errors="surrogatepass")
        # Without escaped backslashes and quotes, every quote that is left opens or closes a string.
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
        open_escape = b"\\" if data.endswith(b"\\") else b""
        marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
        quotes = marks == ord('"')
        quoted = np.logical_xor.accumulate(quotes) ^ in_string
        in_string = bool(quoted[-1]) if len(quoted) else in_string
        marks = marks[~(quoted | quotes)]
        opens = (marks == ord("[")) | (marks == ord("{"))
        closes = (marks == ord("]")) | (marks == ord("}"))
        depths = depth + np.cumsum(opens.astype(np.int32) - closes)
        if depths.max(initial=0) > limits.depth:
            raise TooLargeError(f"{source} is nested deeper than the limit of {limits.depth} levels")
        depth = int(depths[-1]) if len(depths) else depth
        # Every element comes after an opening bracket or a comma.
        elements += len(marks) - int(closes.sum())
        if elements > limits.elements:
            raise TooLargeError(f"{source} is over the limit of {limits.elements:,} JSON elements; split it")


def record_table(source: str, records: Records, layout: Layout, **details: Unpack[Details]) -> Table:
    found: dict[tuple[str, ...], None] = {}
    count = values = 0
    flat_keys = None
    for _, record in records():
        count, values = count + 1, values + len(record)
        is_flat = dict not in map(type, record.values())
        # Most records have just the keys of the one before.
        if not is_flat or record.keys() != flat_keys:
            found.update(dict.fromkeys(_paths_in(record)))
            flat_keys = record.keys() if is_flat else None
    if not count:
        return Table(source, [], lambda: iter(()), {}, **details)
    paths = list(found)

    def rows(positions: Sequence[int]) -> Iterator[tuple[int, Row]]:
        if len(positions) > _MAX_SPELLINGS and len(positions) * count > _MAX_CELLS_A_VALUE * values:
            raise TooLargeError(f"{source} spells its keys in more than {_MAX_SPELLINGS} ways")
        wanted = [paths[position] for position in positions]
        for number, record in records():
            yield number, [cell_text(_at(record, path)) for path in wanted]

    # Polygon has `T` for the ticker beside `t` for the time.
    names = ["ticker" if path == ("T",) and ("t",) in found else ".".join(path) for path in paths]
    return column_table(source, names, rows, layout, **details)


def _at(record: Record, path: tuple[str, ...]) -> Any:
    value: Any = record
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def find_records(document: Any, layout: Layout, source: str) -> list[Record]:
    if not isinstance(document, list | dict):
        raise InputError(f"{source} must be a JSON object or array")
    return _RecordFinder(layout, source).records(document, {})


def _paths_in(record: Record, parents: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Objects within a record count with their parents' names, as in `headline.main`."""
    for key, value in record.items():
        if isinstance(value, dict) and len(parents) + 1 < _NESTED_NAMES:
            yield from _paths_in(value, (*parents, key))
        else:
            yield (*parents, key)


class _RecordFinder:
    """`outer` holds the ticker and the date that a record takes from what surrounds it."""

    def __init__(self, layout: Layout, source: str) -> None:
        self._layout, self._source = layout, source
        # Rows of dates and numbers, which vendors key by ticker or by date in the same ways.
        self._is_market_data = layout.kind in ("prices", "quotes", "earnings")

    def records(self, node: list[Any] | Record, outer: Record) -> list[Record]:
        if isinstance(node, list):
            return [record for item in node for record in self._item(item, outer)]
        if not node:
            return []
        # The usual line of JSON Lines.
        if not _holds_objects(node) and self._has_required_columns(node) and self._layout.kind != "stocks":
            return [outer | node]
        members = {name_key(key): value for key, value in node.items() if not is_written_as_ticker(key)}
        holds_list = any(isinstance(members.get(key), list) for key in _RECORD_LISTS)
        if not holds_list and self._is_record(node):
            return [outer | node]
        outer = outer | self._inherited(members)
        rows = _yahoo_chart(members) if self._is_market_data else None
        if rows is None:
            rows = _named_rows(members)
        if rows is None and not holds_list:
            rows = self._from_columns(node)
        if rows is not None:
            return [outer | row for row in rows]
        found = (
            self._price_members(node, outer) if self._is_market_data else self._members(node, members, outer)
        )
        if found:
            return found
        self._raise_vendor_error(members)
        # Anything but an empty page is handed on, so that its refusal can name its keys.
        return [] if _is_empty_page(node, members) else [outer | node]

    def _item(self, item: Any, outer: Record) -> list[Record]:
        # A missing title, as pandas writes it, is set aside as an empty one is.
        if self._layout.kind == "news" and (item is None or item != item):
            item = ""
        if isinstance(item, str) and not self._is_market_data:
            return [outer | {WHOLE_TEXT if self._layout.kind == "news" else "ticker": item}]
        if isinstance(item, list) and all(isinstance(inner, dict) for inner in item):
            return self.records(item, outer)
        if not isinstance(item, dict):
            raise InputError(
                f"{self._source}: {quote(json.dumps(item))} is not a record; each must be an object"
            )
        # Several pages of a reply may have been saved as one array.
        if self._is_market_data:
            is_page = _holds_objects(item)
        else:
            is_page = any(isinstance(item.get(key), list) for key in (*_RECORD_LISTS, "data"))
        return self.records(item, outer) if is_page else [outer | item if outer else item]

    def _is_record(self, node: Record) -> bool:
        plain = {key: value for key, value in node.items() if not isinstance(value, list)}
        if self._layout.kind == "stocks" and all(map(is_written_as_ticker, node)):
            return False
        return self._has_required_columns([".".join(path) for path in _paths_in(plain)])

    def _has_required_columns(self, names: Iterable[str]) -> bool:
        return self._layout.accepts(tuple(names))

    def _inherited(self, members: Record) -> Record:
        if self._layout.kind == "stocks":
            return {}
        meta = members.get("metadata") or members.get("meta")
        inner = {name_key(key): value for key, value in meta.items()} if isinstance(meta, dict) else {}
        tickers = (*map(members.get, ("ticker", "symbol", "datasetcode")), inner.get("symbol"))
        stated = {OUTER_TICKER: next(filter(None, tickers), None)}
        if self._is_market_data:
            stated[OUTER_DATE] = members.get("date")
        if "as_of" in self._layout.names:
            stated[OUTER_AS_OF] = members.get("asof")
        return {key: value for key, value in stated.items() if isinstance(value, str)}

    def _from_columns(self, node: Record) -> list[Record] | None:
        """Columns as arrays, or as objects keyed by the rows' labels, as pandas writes them."""
        columns = {name: value for name, value in node.items() if value and _is_container(value)}
        plain = {name: value for name, value in columns.items() if not _holds_objects(value)}
        cells = {name: dict(enumerate(value)) for name, value in plain.items() if isinstance(value, list)}
        if cells:
            is_table = self._has_required_columns(cells) or (
                self._is_market_data and _has_dates(cells.values())
            )
            length = max(map(len, cells.values()))
            lists = {name: value for name, value in columns.items() if isinstance(value, list)}
            cells |= {name: dict(enumerate(value)) for name, value in lists.items() if len(value) == length}
            return list(_transposed(cells).values()) if is_table else None
        if not plain or (self._is_market_data and len(plain) < len(columns)) or any(map(_is_label, columns)):
            return None
        labels = {label for value in columns.values() if isinstance(value, dict) for label in value}
        by_ticker = all(map(is_written_as_ticker, labels)) and not any(map(is_written_as_ticker, columns))
        by_ticker = by_ticker and self._has_required_columns([OUTER_TICKER, *columns])
        if not by_ticker and not all(map(_is_label, labels)):
            return None
        rows = _transposed({name: value for name, value in columns.items() if isinstance(value, dict)})
        return [_from_key(label) | row for label, row in rows.items()]

    def _members(self, node: Record, members: Record, outer: Record) -> list[Record]:
        """News and stocks: what an envelope holds, or else members keyed by ticker, date or number."""
        for envelope in _ENVELOPES:
            if _is_container(members.get(envelope)):
                return self.records(members[envelope], outer)
        if self._layout.kind == "stocks" and all(
            is_written_as_ticker(key) and isinstance(name, str) for key, name in node.items()
        ):
            return [{"ticker": key, "name": name} for key, name in node.items()]
        if not all(map(_is_container, node.values())):
            return []
        found: list[Record] = []
        for key, inner in node.items():
            stated = _from_key(key)
            if not stated and self._layout.kind == "stocks" and _may_be_ticker(key):
                stated = {OUTER_TICKER: key}
            records = self.records(inner, outer | stated)
            # Any list of words would pass for articles under a key that means nothing.
            if OUTER_DATE not in stated and any(WHOLE_TEXT in record for record in records):
                raise InputError(f"{self._source} has no `articles`; its keys are {quote(', '.join(node))}")
            found += records
        return found

    def _price_members(self, node: Record, outer: Record) -> list[Record]:
        """Every member is searched, so that no stock is passed over for having an envelope's name."""
        inners = {key: inner for key, inner in node.items() if _is_container(inner) and not _is_header(inner)}
        among_tickers = any(_may_be_ticker(key) and _holds_objects(inner) for key, inner in inners.items())
        found: list[Record] = []
        for key, inner in inners.items():
            stated = _from_key(key)
            is_sure = bool(stated) or key.isdecimal() or name_key(key) in _ENVELOPES
            if not is_sure and isinstance(inner, list) and not all(isinstance(item, dict) for item in inner):
                continue
            if not stated and among_tickers and OUTER_TICKER not in outer and _has_ticker_shape(key):
                stated = {OUTER_TICKER: key}
            records = self.records(inner, outer | stated)
            # Members such as `meta` and `pagination` hold no prices.
            if is_sure or (
                records and self._has_required_columns({name for each in records for name in each})
            ):
                found += records
        return found

    def _raise_vendor_error(self, members: Record) -> None:
        error = members.get("error")
        said = error | members if isinstance(error, dict) else members
        message = next((said[key] for key in _ERROR_KEYS if isinstance(said.get(key), str)), None)
        is_empty_page = any(members.get(key) in ([], {}) for key in _ENVELOPES)
        if message and not is_empty_page:
            kind = self._layout.kind
            raise InputError(f"{self._source} holds a vendor's message and no {kind}: {quote(message)}")


def _is_header(value: object) -> bool:
    """An object that labels the records' keys, as `{"symbol": "Symbol", "time": "Time"}` does."""
    labels = value.items() if isinstance(value, dict) else ()
    repeated = [key for key, label in labels if key.islower() and label == key.capitalize()]
    return len(repeated) > 1


def _is_container(value: object) -> bool:
    return isinstance(value, list | dict)


def _values(container: list[Any] | Record) -> Iterable[Any]:
    return container.values() if isinstance(container, dict) else container


def _holds_objects(container: list[Any] | Record) -> bool:
    return not {list, dict}.isdisjoint(map(type, _values(container)))


def _is_label(key: str) -> bool:
    return key.isdecimal() or bool(_DATE_KEY.fullmatch(key))


def _has_dates(columns: Iterable[dict[int, Any]]) -> bool:
    return any(_DATE_KEY.fullmatch(str(column[0])) for column in columns)


def _has_ticker_shape(key: str) -> bool:
    return bool(TICKER_SHAPE.fullmatch(read_ticker(key) or ""))


def _may_be_ticker(key: str) -> bool:
    is_word = name_key(key) in _ENVELOPES or COMMON_WORD.fullmatch(key.lower())
    return not is_word and _has_ticker_shape(key)


def _from_key(key: str) -> Record:
    if _DATE_KEY.fullmatch(key):
        return {OUTER_DATE: key}
    return {OUTER_TICKER: key} if is_written_as_ticker(key) else {}


def _is_empty_page(node: Record, members: Record) -> bool:
    # Polygon leaves `results` out when there are none.
    if members.get("resultscount") == 0 or all(value in ([], {}) for value in node.values()):
        return True
    return any(members[key] is None or _is_container(members[key]) for key in _ENVELOPES if key in members)


def _transposed(columns: dict[str, dict[Any, Any]]) -> dict[Any, Record]:
    rows: dict[Any, Record] = {}
    for name, column in columns.items():
        for label, value in column.items():
            rows.setdefault(label, {})[name] = value
    return rows


def _named_rows(members: Record) -> list[Record] | None:
    """Rows as arrays under a list of column names, as pandas, Quandl and the SEC write them."""
    columns = members.get("columns") or members.get("columnnames") or members.get("fields")
    rows = next((members[key] for key in _ENVELOPES if isinstance(members.get(key), list)), None)
    if not isinstance(columns, list) or rows is None or not all(isinstance(row, list) for row in rows):
        return None
    names = [_column_name(column) for column in columns]
    records = [dict(zip(names, row, strict=False)) for row in rows]
    labels = members.get("index")
    if isinstance(labels, list) and len(labels) == len(records):
        return [_from_key(str(label)) | record for label, record in zip(labels, records, strict=True)]
    return records


def _column_name(column: object) -> str:
    if isinstance(column, dict):
        return str(column.get("name"))
    return str(tuple(column) if isinstance(column, list) else column)


def _yahoo_chart(members: Record) -> list[Record] | None:
    """The times are in one place, and the columns of prices in another."""
    times, indicators = members.get("timestamp", []), members.get("indicators")
    if not isinstance(times, list) or not isinstance(indicators, dict):
        return None
    groups = [group for each in indicators.values() if isinstance(each, list) for group in each]
    columns = {"timestamp": times}
    for group in groups:
        if isinstance(group, dict):
            columns |= {name: column for name, column in group.items() if isinstance(column, list)}
    return list(_transposed({name: dict(enumerate(column)) for name, column in columns.items()}).values())
