"""What differs between SQLite and PostgreSQL: connecting, beginning a transaction, and the drivers' errors."""

import os
import re
import sqlite3
from pathlib import Path
from typing import Any
from uuid import uuid4

from sqlalchemy import URL, Connection, Engine, create_engine, event, insert, make_url, text
from sqlalchemy.exc import ArgumentError
from tenacity import Retrying, retry_if_exception, stop_after_delay, wait_fixed

from newsfactor.errors import InputError, NewsfactorError, UnavailableError
from newsfactor.store import schema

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
_SQLITE_CACHE = "cache_size = -32768"
_SQLITE_SETTINGS = ("synchronous = FULL", "foreign_keys = ON", "journal_size_limit = 67108864", _SQLITE_CACHE)
# About what a morning's post writes.
_SQLITE_TRIAL_BYTES = 512 * 1024
# PostgreSQL logs even a write that is rolled back, and ships the log to its standbys, so this one is small.
_POSTGRES_TRIAL_BYTES = 512
_EXPECTED = "NEWSFACTOR_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE"
_AFTER_PASSWORD = re.compile(r"[^:]+://[^:/]*:[^@]*@(.*)", re.DOTALL)
_OPTIONS_WITH_AT = re.compile(r"[?&](?:user|password|host|application_name|ssl\w+)=[^&]*")

# PostgreSQL's SQLSTATE codes.
_LOCK_NOT_AVAILABLE = "55P03"
_READ_ONLY = "25006"
_NO_PRIVILEGE = "42501"
_NO_SCHEMA = "3F000"
_UNTRANSLATABLE = "22P05"
_BAD_OPTION = re.compile(r'invalid connection option "(?P<unknown>[^"]*)"|bad value for (?P<known>\w+)')


class BusyError(UnavailableError):
    """Another write has the lock."""


class ReadOnlyError(UnavailableError):
    """The database may be read, but not written."""


def parse_url(url: str) -> URL:
    """The URL may hold a password, so no message repeats it."""
    rest = _AFTER_PASSWORD.fullmatch(url)
    if rest and "@" in _OPTIONS_WITH_AT.sub("", rest[1]):
        # The rest of the password would be taken for the host, and printed as such.
        raise InputError("NEWSFACTOR_DATABASE_URL has more than one @; write an @ in the password as %40")
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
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
        # Behind a transaction pooler, a statement prepared in one transaction is not there in the next.
        unprepared = {"prepare_threshold": None}
        try:
            return create_engine(
                url, connect_args=unprepared, pool_pre_ping=True, pool_size=3, max_overflow=5, pool_timeout=10
            )
        except ArgumentError:
            raise InputError(_EXPECTED) from None
    path = Path(str(url.database))
    path.parent.mkdir(parents=True, exist_ok=True)
    read_only = _is_read_only(path)
    # Left to itself the driver begins a transaction only at the first write, so `begin` does it.
    engine = create_engine(url, connect_args={"timeout": lock_seconds, "isolation_level": None})

    if read_only:

        @event.listens_for(engine, "do_connect")
        def connect(_dialect: Any, _record: Any, _arguments: Any, options: dict[str, Any]) -> Any:
            # Readers share a log with writers, and this one cannot create it. Without one, nobody is writing.
            mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
            return sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True, **options)

        return engine

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        # SQLite does not wait for this lock itself, which matters when processes create the file at once.
        while_locked = Retrying(
            retry=retry_if_exception(_is_lock_timeout),
            wait=wait_fixed(0.01),
            stop=stop_after_delay(lock_seconds),
            reraise=True,
        )
        while_locked(connection.execute, "PRAGMA journal_mode = WAL")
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
    _leave_read_only_session(connection)
    # At a stricter level, which a server may default to, the snapshot would date from before the wait.
    connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {round(lock_seconds * 1000)}")
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _WRITE_LOCK})


def try_writing(connection: Connection, lock_seconds: float) -> None:
    """Writes a row and takes it back, without waiting for other writers."""
    trial = insert(schema.stamps).values(name=f"trial {uuid4().hex}")
    if connection.dialect.name != "sqlite":
        _leave_read_only_session(connection)
        connection.exec_driver_sql("SET LOCAL lock_timeout = 100")
        connection.execute(trial.values(token="x" * _POSTGRES_TRIAL_BYTES))
        connection.rollback()
        return
    try:
        connection.exec_driver_sql("PRAGMA busy_timeout = 0")
        # With no cache to hold them, the pages go to the disk at once, where the next write overwrites them.
        connection.exec_driver_sql("PRAGMA cache_size = 1")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        connection.execute(trial.values(token="x" * _SQLITE_TRIAL_BYTES))
    finally:
        connection.rollback()
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {round(lock_seconds * 1000)}")
        connection.exec_driver_sql(f"PRAGMA {_SQLITE_CACHE}")


def supports_unicode(connection: Connection) -> bool:
    # SQL_ASCII stores bytes as they come, so UTF-8 passes through it whole.
    sqlite = connection.dialect.name == "sqlite"
    return sqlite or connection.exec_driver_sql("SHOW server_encoding").scalar() in ("UTF8", "SQL_ASCII")


def _leave_read_only_session(connection: Connection) -> None:
    """Reconnects: a session opened while the server was read-only, or before a failover, stays read-only."""
    if connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on":
        connection.engine.dispose()
        connection.invalidate()
        connection.rollback()


def _is_read_only(path: Path) -> bool:
    return path.is_file() and not (os.access(path, os.W_OK) and os.access(path.parent, os.W_OK))


def explained(error: BaseException, driver: Any, location: str) -> NewsfactorError | None:
    """A driver's error with its cause and remedy. None for an error that a user cannot fix, which is a bug here."""
    state, reason = getattr(error, "sqlstate", None), str(error).strip().partition("\n")[0]
    if _is_lock_timeout(error):
        return BusyError("the database is busy with another write, such as an import")
    if state == _READ_ONLY or getattr(error, "sqlite_errorname", "").startswith("SQLITE_READONLY"):
        return ReadOnlyError(f"the database at {location} is read-only at present, so nothing can be stored")
    if state in (_NO_PRIVILEGE, _NO_SCHEMA):
        return ReadOnlyError(
            f"the user lacks a right in the database at {location} ({reason}); make it the owner with "
            "ALTER DATABASE name OWNER TO user, or run GRANT USAGE, CREATE ON SCHEMA public TO user"
        )
    if state == _UNTRANSLATABLE:
        return not_utf8(location)
    if bad := _BAD_OPTION.match(reason):
        fault = (
            f"the unknown option {bad['unknown']}" if bad["unknown"] else f"a bad value for {bad['known']}"
        )
        return InputError(
            f"NEWSFACTOR_DATABASE_URL has {fault}; take it out. Its options are libpq's, such as sslmode"
        )
    # The bare DatabaseError is SQLite's word for a file that is damaged or no database.
    if (
        isinstance(error, driver.OperationalError | driver.InterfaceError)
        or type(error) is driver.DatabaseError
    ):
        return UnavailableError(f"the database at {location} cannot be used: {reason}")
    return None


def not_utf8(location: str) -> InputError:
    return InputError(
        f"the database at {location} is not UTF-8, so it cannot hold every article; "
        "make one with CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
    )


def _is_lock_timeout(error: BaseException) -> bool:
    return (
        getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
        or getattr(error, "sqlstate", None) == _LOCK_NOT_AVAILABLE
    )
