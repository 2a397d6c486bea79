"""Reads a database of schema 0001 or 0002 that may not be written, and so cannot be migrated, as if it had been.

Migrations have only added tables and columns. So each query gets a WITH clause that shadows every table that has
changed: a missing table is empty, and a missing column has its default, or null. Unlike a temporary view or a
migrated copy, that needs no right to write and no disk, and so works on a PostgreSQL standby too.
"""

from typing import Any

from sqlalchemy import Connection, Table, event, inspect

from newsfactor.store import schema

# From these versions on, a table in a WITH clause that is named twice is copied, unless it is NOT MATERIALIZED.
_KNOWS_NOT_MATERIALIZED = {"sqlite": (3, 35), "postgresql": (12,)}


def shadow_tables(connection: Connection) -> str:
    """The WITH clause for this database."""
    stored = {
        name: {column["name"] for column in columns}
        for (_, name), columns in inspect(connection).get_multi_columns().items()
    }
    dialect = connection.dialect
    has_hint = (dialect.server_version_info or ()) >= _KNOWS_NOT_MATERIALIZED[dialect.name]
    hint = "NOT MATERIALIZED" if has_hint else ""
    shadows = [
        f"{name} AS {hint} ({_as_migrated(connection, table, stored.get(name, set()))})"
        for name, table in schema.metadata.tables.items()
        if not stored.get(name, set()).issuperset(table.c.keys())
    ]
    return f"WITH {', '.join(shadows)}"


def read_through(connection: Connection, with_clause: str) -> None:
    """For as long as the connection is checked out. Only queries may follow."""

    @event.listens_for(connection, "before_cursor_execute", retval=True)
    def prefix(_connection: Any, _cursor: Any, statement: str, parameters: Any, *_: Any) -> tuple[str, Any]:
        return f"{with_clause} {statement}", parameters


def _as_migrated(connection: Connection, table: Table, stored_columns: set[str]) -> str:
    values = []
    for column in table.c:
        if column.name in stored_columns:
            values.append(f'"{column.name}"')
        else:
            default = getattr(column.server_default, "arg", "NULL")
            values.append(f'CAST({default} AS {column.type.compile(connection.dialect)}) AS "{column.name}"')
    if not stored_columns:
        return f"SELECT {', '.join(values)} WHERE 1 = 0"
    # To SQLite, the bare name would mean the shadow itself.
    source = f"main.{table.name}" if connection.dialect.name == "sqlite" else table.name
    return f"SELECT {', '.join(values)} FROM {source}"
