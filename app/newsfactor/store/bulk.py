"""Writes many rows by each database's fastest route. Values go to the driver as they are, dates as text."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Table

Rows = Sequence[tuple[Any, ...]]


def insert(connection: Connection, table: Table, rows: Rows) -> None:
    """Each row holds all the table's columns, in order."""
    if not rows:
        return
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(_insert_values(table), rows)
    else:
        _copy(connection, table.name, table, rows)


def upsert(connection: Connection, table: Table, rows: Rows) -> None:
    """As `insert`, replacing rows of the same primary key, which must not repeat within `rows`."""
    if not rows:
        return
    key = ", ".join(f'"{column.name}"' for column in table.primary_key)
    updates = ", ".join(f'"{each.name}" = excluded."{each.name}"' for each in table.c if not each.primary_key)
    conflict = f"ON CONFLICT ({key}) DO UPDATE SET {updates}"
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"{_insert_values(table)} {conflict}", rows)
        return
    staged, columns = f"staged_{table.name}", _columns(table)
    connection.exec_driver_sql(
        f"CREATE TEMPORARY TABLE IF NOT EXISTS {staged} (LIKE {table.name}) ON COMMIT DROP"
    )
    _copy(connection, staged, table, rows)
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({columns}) SELECT {columns} FROM {staged} {conflict}"
    )
    connection.exec_driver_sql(f"TRUNCATE {staged}")


def _columns(table: Table) -> str:
    return ", ".join(f'"{column.name}"' for column in table.c)


def _insert_values(table: Table) -> str:
    return f"INSERT INTO {table.name} ({_columns(table)}) VALUES ({', '.join('?' * len(table.c))})"


def _copy(connection: Connection, name: str, table: Table, rows: Rows) -> None:
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {name} ({_columns(table)}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
