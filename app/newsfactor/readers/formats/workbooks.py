"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time
from functools import partial
from itertools import repeat, zip_longest
from typing import Any

from newsfactor.errors import InputError
from newsfactor.readers.formats.grids import find_header, grid_table, no_header, top_rows
from newsfactor.readers.formats.input_files import (
    MEGABYTE,
    InputFile,
    is_workbook,
    refuse_compression_bomb,
    unreadable_as,
)
from newsfactor.readers.layouts import Layout
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import Row, Table, cell_text

_FORMULA_TAG = re.compile(rb"</(?:\w+:)?f>")


class _UnsavedFormula(str):
    """A formula that a program wrote and no spreadsheet has worked out yet."""

    __slots__ = ()


def read_workbook(source: InputFile, layout: Layout, summary: Summary) -> Iterator[Table]:
    """A table for each sheet that has the columns."""
    import openpyxl

    with source.open() as stream, source.open() as second_stream:
        with unreadable_as("a workbook", source), warnings.catch_warnings(action="ignore"):
            archive = zipfile.ZipFile(stream)
            if not is_workbook(archive):
                raise InputError(f"{source.name} is an archive inside another; unpack it first")
            refuse_compression_bomb(source.name, source.size, sum(m.file_size for m in archive.infolist()))
            # openpyxl gives either formulas or their values, so it takes two readings to miss a value.
            formulas = (
                openpyxl.load_workbook(second_stream, read_only=True) if _has_formulas(archive) else None
            )
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
        grids = {
            sheet.title: partial(_sheet_rows, source, sheet, formulas[sheet.title] if formulas else None)
            for sheet in sheets
        }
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
            table = grid_table(
                name, grids[title], headers[title], layout, place="{source} row {number}", label=label
            )
            yield replace(table, rows=partial(_rows_with_values, table)) if formulas else table


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    for name in archive.namelist():
        if "worksheets/" in name:
            with archive.open(name) as sheet:
                if any(map(_FORMULA_TAG.search, iter(partial(sheet.read, MEGABYTE), b""))):
                    return True
    return False


def _rows_with_values(table: Table) -> Iterator[tuple[int, Row]]:
    used = [position for positions in table.columns.values() for position in positions]
    for number, row in table.rows():
        for position in used:
            if position < len(row) and isinstance(row[position], _UnsavedFormula):
                raise InputError(
                    f"{table.where(number)}: {quote(table.header[position])} is a formula with no saved value "
                    f"({quote(row[position])}); open the workbook in a spreadsheet program and save it again"
                )
        yield number, row


def _sheet_rows(source: InputFile, sheet: Any, formula_sheet: Any) -> Iterator[tuple[int, Row]]:
    width = 0
    with unreadable_as("a workbook", source):
        formula_rows = _cells(formula_sheet) if formula_sheet else repeat(())
        for number, (cells, formulas) in enumerate(zip(_cells(sheet), formula_rows, strict=False), 1):
            row = [_text(cell, formula) for cell, formula in zip_longest(cells, formulas[: len(cells)])]
            if "".join(row).strip():
                width = max(width, len(row))
                yield number, row + [""] * (width - len(row))


def _cells(sheet: Any) -> Any:
    # The size that a sheet states for itself is often wrong.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    # A formula that gave an empty text is saved with the type of a text.
    if value is None and cell.data_type == "n" and formula is not None and formula.data_type == "f":
        return _UnsavedFormula(formula.value if isinstance(formula.value, str) else "=")
    return cell_text(value.replace(microsecond=0) if isinstance(value, datetime | time) else value)
