"""Excel workbooks and Parquet files."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from functools import partial
from typing import Any

from newsfactor.errors import InputError, NewsfactorError
from newsfactor.readers.grids import find_header, grid_table, no_header, top_rows
from newsfactor.readers.input_files import InputFile, is_workbook, require_modest_expansion
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Layout, Row, Table, cell_text


@contextmanager
def _naming_damage(source: InputFile, kind: str) -> Iterator[None]:
    try:
        yield
    except NewsfactorError:
        raise
    # Both libraries let errors of every type out of a damaged file.
    except Exception as error:
        raise InputError(f"{source.name} cannot be read as {kind}: {error}") from error


def read_workbook(source: InputFile, layout: Layout, summary: Summary) -> Iterator[Table]:
    """A table for each sheet that has the columns."""
    import openpyxl

    with source.open() as stream:
        with _naming_damage(source, "a workbook"), warnings.catch_warnings(action="ignore"):
            archive = zipfile.ZipFile(stream)
            if not is_workbook(archive):
                raise InputError(f"{source.name} is an archive inside another; unpack it first")
            require_modest_expansion(source.name, source.size, sum(m.file_size for m in archive.infolist()))
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
        grids = {sheet.title: partial(_sheet_rows, source, sheet) for sheet in sheets}
        tops = {title: top for title, grid in grids.items() if (top := top_rows(grid))}
        headers = {title: header for title, top in tops.items() if (header := find_header(top, layout))}
        if not headers:
            raise no_header(source.name, next(iter(tops.values()), []), layout)
        for title in tops:
            name = source.name if len(tops) == 1 else f"{source.name} sheet {title!r}"
            if title not in headers:
                summary.note("skipped_sheets", f"skipped, having no columns of {layout.kind}", name)
                continue
            label = source.path.stem if len(headers) == 1 else title
            yield grid_table(
                name, grids[title], headers[title], layout, place="{source} row {number}", label=label
            )


def _sheet_rows(source: InputFile, sheet: Any) -> Iterator[tuple[int, Row]]:
    # The size that a sheet states for itself is often wrong.
    sheet.reset_dimensions()
    width = 0
    with _naming_damage(source, "a workbook"):
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            row = [cell_text(_whole_seconds(value)) for value in values]
            if "".join(row).strip():
                width = max(width, len(row))
                yield number, row + [""] * (width - len(row))


def _whole_seconds(value: object) -> object:
    return value.replace(microsecond=0) if isinstance(value, datetime | time) else value


def read_parquet(source: InputFile, layout: Layout) -> Table:
    import pyarrow.parquet as pq

    with source.open() as stream, _naming_damage(source, "Parquet"):
        file = pq.ParquetFile(stream)
        names = file.schema_arrow.names
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        # Runs of one value are stored once, so the number of rows counts too.
        unpacked = max(sum(group.total_byte_size for group in groups), 8 * file.metadata.num_rows)
        require_modest_expansion(source.name, source.size, unpacked)
    # An index that pandas saves without a name holds the dates, if no column does.
    header = ["date" if name == "__index_level_0__" and layout.missing(names) else name for name in names]
    if layout.missing(header):
        raise layout.refusal(source.name, names)
    columns = layout.find(header)
    used = {position for positions in columns.values() for position in positions}

    def rows() -> Iterator[tuple[int, Row]]:
        number = 1
        with source.open() as stream, _naming_damage(source, "Parquet"):
            for batch in pq.ParquetFile(stream).iter_batches(4096):
                cells = [
                    _column_cells(column) if position in used else [""] * len(batch)
                    for position, column in enumerate(batch.columns)
                ]
                yield from enumerate(zip(*cells, strict=True), number)
                number += len(batch)

    return Table(source.name, header, rows, columns, place="{source} row {number}", label=source.path.stem)


def _column_cells(column: Any) -> list[str]:
    if column.type == "float":
        # By way of text, so that a 32-bit 10.1 does not become 10.100000381.
        column = column.cast("string").cast("double")
    return [cell_text(value) for value in column.to_pylist()]
