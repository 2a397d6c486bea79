"""JSON and JSON Lines: finds the records in a vendor's reply and lays them out as a table."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import orjson

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.decoding import Text
from newsfactor.readers.delimited import bounded_lines
from newsfactor.readers.input_files import MEGABYTE
from newsfactor.readers.summary import quote
from newsfactor.readers.table import Layout, Row, Table, cell_text, name_key

MAX_JSON_BYTES = 256 * MEGABYTE
MAX_DEPTH = 32
# The key under which a bare string stands in its record.
WHOLE_TEXT = "\x00text"

_ENVELOPES = (
    *(
        "articles",
        "news",
        "feed",
        "prices",
        "bars",
        "stocks",
        "results",
        "data",
        "items",
        "docs",
        "historical",
    ),
    *("values", "records", "rows", "entries", "response", "timeseries"),
)
_COMPLAINTS = ("errormessage", "error", "information", "note", "message")
_DATE_KEY = re.compile(r"\d{4}-\d\d-\d\d")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))

Record = dict[str, Any]
Records = Callable[[], Iterator[tuple[int, Record]]]


def parse_json(text: str, source: str, max_depth: int = MAX_DEPTH) -> Any:
    data = text.encode(errors="surrogatepass")
    if data.count(b"[") + data.count(b"{") > max_depth and _depth(data) > max_depth:
        raise TooLargeError(f"{source} is nested deeper than the limit of {max_depth} levels")
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError:
        pass
    try:
        # The standard parser also takes what Python programs write: NaN, and half of a surrogate pair.
        return json.loads(text, strict=False)
    except ValueError as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None


def _depth(data: bytes) -> int:
    """Measured on the bytes, so that a deep document is refused before anything is built from it."""
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def read_json(text: Text, layout: Layout, max_depth: int = MAX_DEPTH) -> Table:
    name, label = text.source.name, text.source.path.stem
    if _has_a_document_a_line(text):

        def lines() -> Iterator[tuple[int, Record]]:
            for number, line in enumerate(bounded_lines(text), 1):
                if line.strip():
                    where = f"{name} line {number}"
                    for record in find_records(parse_json(line, where, max_depth), layout, where):
                        yield number, record

        return record_table(name, lines, layout, label=label)
    if text.source.size > MAX_JSON_BYTES:
        raise TooLargeError(
            f"{name} is over the limit of {MAX_JSON_BYTES // MEGABYTE} MB for one JSON document; "
            "JSON Lines and CSV have no limit"
        )
    records = find_records(parse_json(text.read(), name, max_depth), layout, name)
    return record_table(
        name, lambda: enumerate(records, 1), layout, place="{source} record {number}", label=label
    )


def _has_a_document_a_line(text: Text) -> bool:
    start = text.read(MEGABYTE).lstrip()
    first, _, rest = start.partition("\n")
    if not rest.strip():
        return text.source.path.suffix.lower() in (".jsonl", ".ndjson")
    return first.rstrip().endswith(("}", "]")) and rest.lstrip().startswith(("{", "["))


def find_records(document: Any, layout: Layout, source: str) -> list[Record]:
    if isinstance(document, list):
        return [record for item in document for record in _item_records(item, layout, source)]
    if not isinstance(document, dict):
        raise InputError(f"{source} must be a JSON object or array")
    members = {name_key(key): value for key, value in document.items()}
    for envelope in _ENVELOPES:
        if isinstance(inner := members.get(envelope), list | dict) and not _is_record(document, layout):
            records = find_records(_with_named_cells(inner, members), layout, source)
            ticker = _ticker(members) if layout.kind == "prices" else None
            return [{"ticker": ticker} | record for record in records] if ticker else records
    if document and all(isinstance(value, list | dict) for value in document.values()):
        return _keyed_records(document, layout, source)
    complaint = next((members[key] for key in _COMPLAINTS if isinstance(members.get(key), str)), None)
    if complaint and layout.missing(list(document)):
        raise InputError(f"{source} holds a vendor's message and no {layout.kind}: {quote(complaint)}")
    return [document] if document else []


def _is_record(document: Record, layout: Layout) -> bool:
    """A JSON Feed has a title of its own, so the lists that plainly hold records count first."""
    if any(isinstance(document.get(key), list) for key in ("articles", "items", "prices", "news", "results")):
        return False
    return not layout.missing([key for key, value in document.items() if not isinstance(value, list | dict)])


def _item_records(item: Any, layout: Layout, source: str) -> list[Record]:
    if isinstance(item, str) and layout.kind != "prices":
        return [{WHOLE_TEXT if layout.kind == "news" else "ticker": item}]
    if not isinstance(item, dict):
        raise InputError(f"{source}: {quote(json.dumps(item))} is not a record; each must be an object")
    # Several pages of a reply may have been saved as one array.
    is_page = any(isinstance(item.get(key), list) for key in ("articles", "news", "feed", "results"))
    return find_records(item, layout, source) if is_page else [item]


def _with_named_cells(inner: Any, members: Record) -> Any:
    """Rows as arrays under a list of column names, as pandas and several vendors write them."""
    names = members.get("columns") or members.get("columnnames") or members.get("fields")
    if isinstance(names, list) and isinstance(inner, list) and all(isinstance(row, list) for row in inner):
        return [dict(zip(map(str, names), row, strict=False)) for row in inner]
    return inner


def _ticker(members: Record) -> Any:
    meta = members.get("metadata") or members.get("meta")
    inner = {name_key(key): value for key, value in meta.items()} if isinstance(meta, dict) else {}
    return members.get("ticker") or members.get("symbol") or inner.get("symbol")


def _keyed_records(document: Record, layout: Layout, source: str) -> list[Record]:
    """An object keyed by column, by date or by ticker."""
    if not layout.missing(list(document)):
        rows: dict[object, Record] = {}
        for name, column in document.items():
            for position, value in column.items() if isinstance(column, dict) else enumerate(column):
                rows.setdefault(position, {})[name] = value
        return list(rows.values())
    records = []
    for key, inner in document.items():
        role = "date" if _DATE_KEY.match(key) else "ticker"
        records += [{role: key} | record for record in find_records(inner, layout, source)]
    # Any list of words would pass for articles under a key that means nothing.
    if any(WHOLE_TEXT in record and "ticker" in record for record in records):
        raise InputError(f"{source} has no `articles`; its keys are {quote(', '.join(document))}")
    return records


def record_table(source: str, records: Records, layout: Layout, **details: str) -> Table:
    """Objects within a record count with their parent's name, as in `headline.main`."""
    paths: dict[tuple[str, ...], None] = {}
    is_empty = True
    for _, record in records():
        is_empty = False
        for key, value in record.items():
            if isinstance(value, dict):
                paths.update(dict.fromkeys((key, inner) for inner in value))
            else:
                paths[key,] = None
    # Polygon has `T` for the ticker beside `t` for the time.
    names = ["ticker" if path == ("T",) else ".".join(path) for path in paths]
    if not is_empty and layout.missing(names):
        raise layout.refusal(source, names)
    # Only what has a role is laid out, so that a row's cost does not grow with the keys of the others.
    columns = layout.find(names)
    used = sorted({position for positions in columns.values() for position in positions})
    every_path = list(paths)
    wanted = [every_path[position] for position in used]
    if len(wanted) > 100:
        raise TooLargeError(f"{source} spells its keys in more than 100 ways")

    def rows() -> Iterator[tuple[int, Row]]:
        for number, record in records():
            yield number, [cell_text(_at(record, path)) for path in wanted]

    renumbered = {
        role: [used.index(position) for position in positions] for role, positions in columns.items()
    }
    return Table(source, [names[position] for position in used], rows, renumbered, **details)


def _at(record: Record, path: tuple[str, ...]) -> Any:
    value = record.get(path[0])
    if len(path) == 1:
        return value
    return value.get(path[1]) if isinstance(value, dict) else None
