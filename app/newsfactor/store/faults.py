"""Turns the drivers' errors into messages that name the cause and the remedy."""

import re
from typing import Any

from newsfactor.errors import InputError, NewsfactorError, UnavailableError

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


def is_lock_timeout(error: BaseException) -> bool:
    return (
        getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
        or getattr(error, "sqlstate", None) == _LOCK_NOT_AVAILABLE
    )


def not_utf8(location: str) -> InputError:
    return InputError(
        f"the database at {location} is not UTF-8, so it cannot hold every article; "
        "make one with CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
    )


def explain(error: BaseException, driver: Any, location: str) -> NewsfactorError | None:
    """None for an error that a user cannot fix, which is a bug here."""
    state, reason = getattr(error, "sqlstate", None), str(error).strip().partition("\n")[0]
    if is_lock_timeout(error):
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
