"""Parses JSON and JSON Lines into a table. Limits are checked on the text, before anything is built from it."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import orjson

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.formats.decoding import Text
from newsfactor.readers.formats.delimited import bounded_lines
from newsfactor.readers.formats.grids import column_table
from newsfactor.readers.formats.input_files import MEGABYTE
from newsfactor.readers.formats.json_shapes import Record, find_records, paths_in
from newsfactor.readers.table import Details, Layout, Row, Table, cell_text

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))

MAX_JSON_BYTES = 256 * MEGABYTE
# A table has a cell for every key in every record, so records that share few keys would make a huge one.
_MAX_SPELLINGS, _MAX_CELLS_A_VALUE = 100, 20

Records = Callable[[], Iterator[tuple[int, Record]]]


class Limits(NamedTuple):
    """An element is any value, array or object. Parsed, each can take 100 bytes, however short its text."""

    depth: int = 32
    elements: int = 20_000_000


def parse_json(text: str, source: str, limits: Limits) -> Any:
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


def require_within(limits: Limits, blocks: Iterable[str], source: str) -> None:
    """Stops at the first block of text that is past a limit."""
    depth = elements = 0
    in_string, open_escape = False, b""
    for block in blocks:
        data = (open_escape + block.encode(errors="surrogatepass")).replace(b"\\\\", b"").replace(b'\\"', b"")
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


def read_json(text: Text, layout: Layout, limits: Limits) -> Table:
    name, label = text.source.name, text.source.path.stem
    if is_json_lines(text):

        def lines() -> Iterator[tuple[int, Record]]:
            for number, line in enumerate(bounded_lines(text), 1):
                if line.strip():
                    where = f"{name} line {number}"
                    for record in find_records(parse_json(line, where, limits), layout, where):
                        yield number, record

        return record_table(name, lines, layout, label=label)
    records = find_records(read_document(text, limits), layout, name)
    return record_table(
        name, lambda: enumerate(records, 1), layout, place="{source} record {number}", label=label
    )


def read_document(text: Text, limits: Limits) -> Any:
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


def record_table(source: str, records: Records, layout: Layout, **details: Unpack[Details]) -> Table:
    found: dict[tuple[str, ...], None] = {}
    count = values = 0
    flat_keys = None
    for _, record in records():
        count, values = count + 1, values + len(record)
        is_flat = dict not in map(type, record.values())
        # Most records have just the keys of the one before.
        if not is_flat or record.keys() != flat_keys:
            found.update(dict.fromkeys(paths_in(record)))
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
