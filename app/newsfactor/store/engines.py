"""What differs between SQLite and PostgreSQL: connecting, and beginning a transaction."""

import sqlite3
import time
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError

from newsfactor.errors import InputError

# Any number that other users of the same PostgreSQL database are unlikely to lock.
_WRITE_LOCK = int.from_bytes(b"newsfact")
# Without these, a server that vanishes from the network holds a request for many minutes.
_POSTGRES_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
    "client_encoding": "utf8",
    "application_name": "newsfactor",
}
# With the default cache of 2 MB, an import of prices keeps spilling the pages that it is about to need again.
_SQLITE_SETTINGS = (
    "synchronous = FULL",
    "foreign_keys = ON",
    "journal_size_limit = 67108864",
    "cache_size = -32768",
)
_EXPECTED = "NEWSFACTOR_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE"


def parse_url(url: str) -> URL:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        # The URL may hold a password, so it is not repeated.
        raise InputError(_EXPECTED) from None
    backend = parsed.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return parsed.set(drivername="postgresql+psycopg", query=_POSTGRES_DEFAULTS | dict(parsed.query))
    if backend == "sqlite" and parsed.database and parsed.database != ":memory:":
        return URL.create("sqlite", database=str(Path(parsed.database).expanduser().absolute()))
    raise InputError(_EXPECTED)


def describe(url: URL) -> str:
    """Where the database is, without credentials."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return URL.create("postgresql", host=url.host, port=url.port, database=url.database).render_as_string()


def make_engine(url: URL, lock_seconds: float) -> Engine:
    if url.get_backend_name() != "sqlite":
        return create_engine(url, pool_pre_ping=True, pool_size=3, max_overflow=5, pool_timeout=10)
    Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
    # Left to itself the driver begins a transaction only at the first write, so `begin` does it.
    engine = create_engine(url, connect_args={"timeout": lock_seconds, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        _use_write_ahead_log(connection, time.monotonic() + lock_seconds)
        for setting in _SQLITE_SETTINGS:
            connection.execute(f"PRAGMA {setting}")

    return engine


def begin_reading(connection: Connection) -> None:
    sqlite = connection.dialect.name == "sqlite"
    connection.exec_driver_sql(
        "BEGIN" if sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
    )


def begin_writing(connection: Connection, lock_seconds: float) -> None:
    """Writers take turns on both databases, so each sees all that was written before it."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        return
    # At a stricter level, which a server may default to, the snapshot would date from before the wait.
    connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {round(lock_seconds * 1000)}")
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _WRITE_LOCK})


def is_lock_timeout(error: BaseException) -> bool:
    return (
        getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
        or getattr(error, "sqlstate", None) == "55P03"
    )


def _use_write_ahead_log(connection: sqlite3.Connection, deadline: float) -> None:
    """SQLite does not wait for the lock here, which matters when processes create the file at once."""
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if not is_lock_timeout(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
        else:
            return
