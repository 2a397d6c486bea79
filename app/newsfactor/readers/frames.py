"""Reads DataFrames as tables, so that a frame and the file it is saved to give the same."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from newsfactor.errors import InputError
from newsfactor.readers.cells.tickers import is_written_as_ticker
from newsfactor.readers.cells.times import is_date
from newsfactor.readers.formats.grids import column_table
from newsfactor.readers.formats.parquet import column_cells, flattened
from newsfactor.readers.layouts import (
    OUTER_DATE,
    OUTER_TICKER,
    Layout,
)
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.table import Row, Table, cell_text

_ROWS_AT_A_TIME = 10_000

Given = TypeVar("Given")


def frame_table(frame: pd.DataFrame, layout: Layout, options: ReadOptions) -> Table:
    source = f"the frame of {layout.kind}"
    frame = as_pandas(frame)
    if not isinstance(frame, pd.DataFrame):
        advice = "call its `collect()` first" if hasattr(frame, "collect") else "Polars and Arrow ones do too"
        raise InputError(f"{layout.kind} must be a pandas DataFrame, not {type(frame).__name__} ({advice})")
    named = named_columns(frame)
    names, columns = [name for name, _ in named], [column for _, column in named]

    def rows(positions: Sequence[int]) -> Iterator[tuple[int, Row]]:
        for start in range(0, len(frame), _ROWS_AT_A_TIME):
            cells = [_cells(columns[at].iloc[start : start + _ROWS_AT_A_TIME]) for at in positions]
            yield from enumerate(zip(*cells, strict=True), start)

    table = column_table(source, names, rows, layout.choose(options.columns), place="{source}, row {number}")
    return replace(table, options=options)


def as_pandas(given: Given) -> Given | pd.DataFrame:
    """A Polars frame, or any other with Arrow's stream interface, as a pandas one. Anything else as it is."""
    if isinstance(given, pd.DataFrame | pd.Series) or not hasattr(given, "__arrow_c_stream__"):
        return given
    rows = pa.chunked_array(given)
    if not pa.types.is_struct(rows.type):
        # One column, such as a Polars series of titles.
        return given
    # An Arrow table made from pandas says which of its columns were the index.
    table = given if isinstance(given, pa.Table) else pa.Table.from_struct_array(rows)
    frame: pd.DataFrame = table.to_pandas(types_mapper=pd.ArrowDtype)
    return frame


def named_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """All that may play a role: the levels of the index, the columns, and the members of their objects."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [(name, pd.Series(level)) for level in levels if (name := _index_name(level))]
    return named + [each for name, column in frame.items() for each in _unnested(str(name), column)]


def _unnested(name: str, column: pd.Series) -> list[tuple[str, pd.Series]]:
    """A column of objects, as in yfinance's news, gives a column for each member, named as in a JSON file."""
    is_arrow = isinstance(column.dtype, pd.ArrowDtype)
    if is_arrow and pa.types.is_struct(column.dtype.pyarrow_dtype):
        table = flattened(pa.table({name: pa.array(column)}))
        return list(table.to_pandas(types_mapper=pd.ArrowDtype).items())
    if column.dtype != object or dict not in map(type, column):
        return [(name, column)]
    objects = [value if isinstance(value, dict) else {} for value in column]
    members = dict.fromkeys(key for each in objects for key in each)
    inner = [
        (f"{name}.{key}", pd.Series([each.get(key) for each in objects], dtype=object)) for key in members
    ]
    return [(name, column), *(each for member in inner for each in _unnested(*member))]


def _index_name(level: pd.Index) -> str:
    """An index with no name may hold dates or tickers, which count only if no column has them."""
    if level.name is not None:
        return str(level.name)
    if level.dtype.kind == "M" or level.inferred_type in ("datetime", "date", "period"):
        return OUTER_DATE
    if level.inferred_type == "string" and len(level):
        if is_date(level[0]):
            return OUTER_DATE
        if is_written_as_ticker(level[0]):
            return OUTER_TICKER
    return ""


def _cells(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.ArrowDtype):
        return column_cells(pa.array(column))
    if column.dtype == np.float32:
        # By way of text, so that a 32-bit 10.1 does not become 10.100000381.
        column = column.astype("str").astype(float)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        # Prices repeat each day for every stock, and writing a time is slow.
        codes, times = pd.factorize(column)
        texts = [*(time.isoformat() for time in times.to_pydatetime()), ""]
        return [texts[code] for code in codes.tolist()]
    values = column.astype(object).where(column.notna(), None).tolist()
    return [cell_text(value.tolist() if isinstance(value, np.ndarray) else value) for value in values]
