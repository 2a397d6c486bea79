"""Opens the database, brings its schema up to date, and hands out transactions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from sqlalchemy import Connection, inspect, select, text
from sqlalchemy.exc import DBAPIError, TimeoutError

from newsfactor.errors import InputError, UnavailableError
from newsfactor.shipped import MIGRATIONS
from newsfactor.store import engines, tables
from newsfactor.store.forecasts import NEWEST_ID
from newsfactor.store.models import ACTIVE_ID
from newsfactor.store.reader import Reader
from newsfactor.store.writer import Writer

# Long enough for a command to outwait the import of a large archive.
LOCK_SECONDS = 120.0

_VERSION = select(NEWEST_ID.scalar_subquery(), ACTIVE_ID.scalar_subquery())


class Store:
    def __init__(self, url: str, lock_seconds: float) -> None:
        parsed = engines.parse_url(url)
        self.location = engines.describe(parsed)
        self._lock_seconds = lock_seconds
        self._engine = engines.make_engine(parsed, lock_seconds)

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """A view that later writes do not change. It does not hold writers up."""
        with self._connection() as connection:
            engines.begin_reading(connection)
            yield Reader(connection)

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """Stores everything when the block ends, or nothing if it raises."""
        with self._connection() as connection:
            engines.begin_writing(connection, self._lock_seconds)
            yield Writer(connection)
            connection.commit()

    def version(self) -> tuple[int | None, str | None]:
        """Changes whenever a forecast is stored or another model is activated."""
        with self._connection() as connection:
            forecast, model = connection.execute(_VERSION).one()
        return forecast, model

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        driver = self._engine.dialect.loaded_dbapi
        try:
            with self._engine.connect() as connection:
                yield connection
        except TimeoutError as error:
            raise UnavailableError("every connection to the database is in use; try again") from error
        except (DBAPIError, driver.Error) as error:
            cause = getattr(error, "orig", error)
            # The bare DatabaseError is SQLite's word for a file that is damaged or no database.
            outage = isinstance(cause, driver.OperationalError | driver.InterfaceError)
            if not outage and type(cause) is not driver.DatabaseError:
                raise
            if engines.is_lock_timeout(cause):
                raise UnavailableError(
                    "the database is busy with another write, such as an import"
                ) from error
            reason = str(cause).strip().partition("\n")[0]
            raise UnavailableError(f"the database at {self.location} cannot be used: {reason}") from error


def open_store(url: str, *, lock_seconds: float = LOCK_SECONDS) -> Store:
    """`lock_seconds` is how long a write waits for another to end."""
    store = Store(url, lock_seconds)
    try:
        with store.reading() as db:
            current = _revision(db.connection) == tables.SCHEMA_REVISION
        if not current:
            with store.writing() as db:
                _migrate(db.connection, store.location)
    except BaseException:
        store.close()
        raise
    return store


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def _migrate(connection: Connection, location: str) -> None:
    # Imported here because it is slow to import, and most runs find the schema up to date.
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    revision = _revision(connection)
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if revision is not None and revision not in known:
        raise InputError(
            f"the database at {location} has schema {revision}, which is newer than this version of "
            f"newsfactor knows ({tables.SCHEMA_REVISION}) or belongs to another program; upgrade newsfactor"
        )
    if revision is None and (
        taken := set(inspect(connection).get_table_names()) & set(tables.metadata.tables)
    ):
        raise InputError(
            f"the database at {location} already has tables of another program ({', '.join(sorted(taken))}); "
            "give newsfactor a database of its own in NEWSFACTOR_DATABASE_URL"
        )
    command.upgrade(config, "head")
