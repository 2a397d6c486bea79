"""Moves many rows by each database's fastest route. Values pass to and from the driver as they are, dates as text."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import chain
from math import nan
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Delete,
    Executable,
    Select,
    Table,
    bindparam,
    delete,
    func,
    select,
)

Rows = Sequence[tuple[Any, ...]]
Statement = TypeVar("Statement", Select[Any], Delete)

_ROWS_AT_A_TIME = 50_000
_DAYS_AT_A_TIME = timedelta(days=60)
# Well under either database's limit on a statement's parameters.
_PARAMETERS_AT_A_TIME = 5_000
# Stands for null in arrays of integers. It is NumPy's NaT, too.
NO_TIME = -(2**63)


def batches(connection: Connection, query: Executable) -> Iterator[Rows]:
    """The driver's own tuples, which take half the time of SQLAlchemy's rows."""
    with connection.execute(query) as result:
        while rows := result.cursor.fetchmany(_ROWS_AT_A_TIME):
            yield rows


def fetch(connection: Connection, query: Executable, parameters: Mapping[str, Any] | None = None) -> Rows:
    """As `batches`, all at once."""
    with connection.execute(query, parameters) as result:
        return result.cursor.fetchall()


def days(values: Sequence[date | str]) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(values, object))
    found: np.ndarray = np.array(list(distinct), "datetime64[s]")[codes]
    return found


def times(microseconds: Sequence[int | None]) -> pd.DatetimeIndex:
    counts = np.array([NO_TIME if value is None else value for value in microseconds], np.int64)
    return pd.DatetimeIndex(counts.view("datetime64[us]"), tz="UTC")


def transposed(rows: Sequence[Sequence[Any]], count: int) -> Iterator[list[Any]]:
    return ([row[column] for row in rows] for column in range(count))


def span(
    connection: Connection, column: ColumnElement[date], *conditions: ColumnElement[bool]
) -> tuple[date, date] | None:
    """The first and last day in the column."""
    # SQLite answers a lone min or max from the index, but scans the table for both at once.
    earliest, latest = (select(end(column)).where(*conditions) for end in (func.min, func.max))
    first, last = connection.execute(select(earliest.scalar_subquery(), latest.scalar_subquery())).one()
    return None if first is None else (first, last)


def span_in_parts(connection: Connection, column: ColumnElement[date]) -> Iterator[tuple[date, date]]:
    """So that an export holds little in memory."""
    first, last = span(connection, column) or (date.max, date.min)
    while first <= last:
        yield first, first + _DAYS_AT_A_TIME - timedelta(days=1)
        first += _DAYS_AT_A_TIME


def where_in(statement: Statement, column: Column[Any], values: Sequence[Any]) -> list[Statement]:
    """As many statements as it takes to cover the values."""
    starts = range(0, len(values), _PARAMETERS_AT_A_TIME)
    return [statement.where(column.in_(values[start : start + _PARAMETERS_AT_A_TIME])) for start in starts]


def insert_columns(connection: Connection, table: Table, columns: Mapping[str, list[Any]]) -> None:
    nulls = {name: values.count(None) for name, values in columns.items()}
    # Most sources leave several columns empty.
    filled = {name: values for name, values in columns.items() if nulls[name] < len(values)}
    if not filled:
        return
    if connection.dialect.name != "sqlite":
        _copy(connection, table.name, _quoted(filled), zip(*filled.values(), strict=True))
        return
    for name in filter(nulls.get, list(filled)):
        # SQLite stores NaN as null, and its driver takes ten times as long over None.
        filled[name] = [nan if value is None else value for value in filled[name]]
    _insert_into_sqlite(connection, table, filled)


def _insert_into_sqlite(connection: Connection, table: Table, columns: Mapping[str, list[Any]]) -> None:
    """Many rows to a statement take far less time than one, and a value that all rows share is sent once."""
    # The first column never counts as shared, so that every row has a value of its own.
    shared = {
        name: values[0]
        for name, values in list(columns.items())[1:]
        if values[0] == values[-1] and values.count(values[0]) == len(values)
    }
    varying = {name: values for name, values in columns.items() if name not in shared}
    insert = f"INSERT INTO {table.name} ({_quoted([*shared, *varying])}) SELECT {'?, ' * len(shared)}* FROM"
    values, width = tuple(chain.from_iterable(zip(*varying.values(), strict=True))), len(varying)
    rows_a_statement = _PARAMETERS_AT_A_TIME // width
    step = rows_a_statement * width
    for start in range(0, len(values), step):
        part = values[start : start + step]
        marks = ", ".join([_marks(width)] * (len(part) // width))
        connection.exec_driver_sql(f"{insert} (VALUES {marks})", (*shared.values(), *part))


def upsert(connection: Connection, table: Table, rows: Rows) -> None:
    """Each row holds all the table's columns, in order, and replaces any of the same key. Keys must not repeat."""
    if not rows:
        return
    columns, key = _quoted(table.c.keys()), _quoted(table.primary_key.columns.keys())
    updates = ", ".join(f'"{each.name}" = excluded."{each.name}"' for each in table.c if not each.primary_key)
    insert, conflict = f"INSERT INTO {table.name} ({columns})", f"ON CONFLICT ({key}) DO UPDATE SET {updates}"
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"{insert} VALUES {_marks(len(table.c))} {conflict}", rows)
        return
    staged = f"staged_{table.name}"
    connection.exec_driver_sql(
        f"CREATE TEMPORARY TABLE IF NOT EXISTS {staged} (LIKE {table.name}) ON COMMIT DROP"
    )
    _copy(connection, staged, columns, rows)
    connection.exec_driver_sql(f"{insert} SELECT {columns} FROM {staged} {conflict}")
    connection.exec_driver_sql(f"TRUNCATE {staged}")


def delete_rows(
    connection: Connection, table: Table, names: Sequence[str], keys: Collection[Sequence[Any]]
) -> None:
    """Each key has a value for each of the columns in `names`."""
    if keys:
        statement = delete(table).where(*(table.c[name] == bindparam(name) for name in names))
        connection.execute(statement, [dict(zip(names, key, strict=True)) for key in keys])


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _marks(count: int) -> str:
    return f"({', '.join('?' * count)})"


def _copy(connection: Connection, name: str, columns: str, rows: Iterable[tuple[Any, ...]]) -> None:
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {name} ({columns}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
