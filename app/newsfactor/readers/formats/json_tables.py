"""JSON and JSON Lines, laid out as a table."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Unpack

from newsfactor.errors import TooLargeError
from newsfactor.readers.formats.columns import column_table
from newsfactor.readers.formats.decoding import Text
from newsfactor.readers.formats.delimited import bounded_lines
from newsfactor.readers.formats.input_files import MEGABYTE
from newsfactor.readers.formats.json_parsing import Limits, parse_json
from newsfactor.readers.formats.json_shapes import Record, find_records, paths_in
from newsfactor.readers.table import Details, Layout, Row, Table, cell_text

MAX_JSON_BYTES = 256 * MEGABYTE
# A table has a cell for every key in every record, so records that share few keys would make a huge one.
_MAX_SPELLINGS, _MAX_CELLS_A_VALUE = 100, 20

Records = Callable[[], Iterator[tuple[int, Record]]]


def read_json(text: Text, layout: Layout, limits: Limits) -> Table:
    name, label = text.source.name, text.source.path.stem
    if has_a_document_a_line(text):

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


def has_a_document_a_line(text: Text) -> bool:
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
