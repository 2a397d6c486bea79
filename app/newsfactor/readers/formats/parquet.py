"""Parquet files, alone or as the parts of a data set, and Arrow's columns as cells."""

from collections.abc import Iterator, Sequence
from typing import Any

from newsfactor.readers.formats.grids import column_table
from newsfactor.readers.formats.input_files import InputFile, refuse_compression_bomb, unreadable_as
from newsfactor.readers.layouts import OUTER_DATE, Layout
from newsfactor.readers.table import Row, Table, cell_text

_NAMELESS_INDEX = "__index_level_0__"


def read_parquet(source: InputFile, layout: Layout) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with source.open() as stream, unreadable_as("Parquet", source):
        file = pq.ParquetFile(stream)
        stored = flattened(file.schema_arrow.empty_table()).column_names
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        # Runs of one value are stored once, so the number of rows counts too.
        unpacked = max(sum(group.total_byte_size for group in groups), 8 * file.metadata.num_rows)
        refuse_compression_bomb(source.name, source.size, unpacked)
        # This type states no zone, and holds instants in UTC.
        has_int96 = any(column.physical_type == "INT96" for column in file.schema)
    partitions = {name: value for name, value in source.partitions.items() if name not in stored}
    constants = dict(enumerate(partitions.values(), len(stored)))
    names = [*stored, *partitions]
    # An index that pandas saves without a name holds the dates, if no column does.
    if _has_index_of_dates(file):
        names[names.index(_NAMELESS_INDEX)] = OUTER_DATE

    def rows(positions: Sequence[int]) -> Iterator[tuple[int, Row]]:
        number = 1
        with source.open() as stream, unreadable_as("Parquet", source):
            for batch in pq.ParquetFile(stream).iter_batches(4096):
                columns = flattened(pa.table(batch)).columns
                cells = [
                    [constants[at]] * len(batch) if at in constants else column_cells(columns[at])
                    for at in positions
                ]
                yield from enumerate(zip(*cells, strict=True), number)
                number += len(batch)

    return column_table(
        source.name,
        names,
        rows,
        layout,
        place="{source} row {number}",
        label=source.path.stem,
        utc_writer="Spark" if has_int96 else "",
    )


def _has_index_of_dates(file: Any) -> bool:
    """Or of text, which may be dates."""
    types = [str(field.type) for field in file.schema_arrow if field.name == _NAMELESS_INDEX]
    return any(name.startswith(("timestamp", "date", "string", "large_string")) for name in types)


def flattened(table: Any) -> Any:
    """An Arrow table with each member of an object in a column of its own, such as `content.title`."""
    while any(str(field.type).startswith("struct") for field in table.schema):
        table = table.flatten()
    return table


def column_cells(column: Any) -> list[str]:
    if column.type == "float":
        # By way of text, so that a 32-bit 10.1 does not become 10.100000381.
        column = column.cast("string").cast("double")
    return [cell_text(value) for value in column.to_pylist()]
