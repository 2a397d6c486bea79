"""Moves many rows by each database's fastest route. Values pass to and from the driver as they are, dates as text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import chain
from math import nan
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sqlalchemy import Column, Connection, Delete, Executable, Select, Table

Rows = Sequence[tuple[Any, ...]]
Statement = TypeVar("Statement", Select[Any], Delete)

_ROWS_AT_A_TIME = 50_000
# Well under either database's limit on a statement's parameters.
_PARAMETERS_AT_A_TIME = 5_000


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
    shared = {
        name: values[0]
        for name, values in list(columns.items())[1:]
        if values[0] == values[-1] and values.count(values[0]) == len(values)
    }
    varying = {name: values for name, values in columns.items() if name not in shared}
    insert = f"INSERT INTO {table.name} ({_quoted([*shared, *varying])}) SELECT {'?, ' * len(shared)}* FROM"
    values, width = tuple(chain.from_iterable(zip(*varying.values(), strict=True))), len(varying)
    step = _PARAMETERS_AT_A_TIME // width * width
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


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _marks(count: int) -> str:
    return f"({', '.join('?' * count)})"


def _copy(connection: Connection, name: str, columns: str, rows: Iterable[tuple[Any, ...]]) -> None:
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {name} ({columns}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
