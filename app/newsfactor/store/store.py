"""Opens the database, brings its schema up to date, and hands out transactions."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from sqlalchemy import Connection, Text, column, inspect, select, table
from sqlalchemy.exc import DBAPIError, TimeoutError

from newsfactor.errors import InputError, UnavailableError
from newsfactor.shipped import MIGRATIONS
from newsfactor.store import engines, older_schemas, schema
from newsfactor.store.forecast_records import NEWEST_ID, TICKER_CHANGE_ROWS
from newsfactor.store.model_records import ACTIVE_ID
from newsfactor.store.transactions import Reader, Writer

# Long enough for a command to outwait the import of a large archive.
LOCK_SECONDS = 120.0

_REVISION = select(column("version_num", Text)).select_from(table("alembic_version"))
_VERSION = select(
    *(query.scalar_subquery() for query in (_REVISION, NEWEST_ID, ACTIVE_ID, TICKER_CHANGE_ROWS))
)


class Store:
    """Connects and migrates on first use. `lock_seconds` is how long a write waits for another to end."""

    def __init__(self, url: str, lock_seconds: float) -> None:
        parsed = engines.parse_url(url)
        self.location = engines.describe(parsed)
        self._lock_seconds = lock_seconds
        self._engine = engines.make_engine(parsed, lock_seconds)
        self._migrated = False
        # Set while a database that cannot be migrated is read as it is.
        self._shadow_tables = ""

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """A view that later writes do not change. It does not hold writers up."""
        if not self._shadow_tables:
            self.migrate()
        with self._connection() as connection:
            engines.begin_reading(connection)
            if self._shadow_tables:
                older_schemas.read_through(connection, self._shadow_tables)
            yield Reader(connection)

    @contextmanager
    def writing(self, *, dry_run: bool = False) -> Iterator[Writer]:
        """Stores everything when the block ends, or nothing if it raises.

        A dry run does all the work and takes it back, so that its counts are exactly those of a real one.
        """
        self.migrate()
        with self._connection() as connection:
            engines.begin_writing(connection, self._lock_seconds)
            _require_unchanged(connection.scalar(_REVISION))
            yield Writer(connection)
            if not dry_run:
                connection.commit()

    def check_writable(self) -> None:
        """Raises `UnavailableError` if a write would fail now. One that would only have to wait is fine."""
        self.migrate()
        with suppress(engines.BusyError), self._connection() as connection:
            engines.try_writing(connection, self._lock_seconds)

    def version(self) -> tuple[int | None, str | None, int]:
        """Changes whenever a forecast is stored, another model is activated, or a ticker changes."""
        self.migrate()
        with self._connection() as connection:
            revision, forecast, model, ticker_changes = connection.execute(_VERSION).one()
        _require_unchanged(revision)
        return forecast, model, ticker_changes

    def migrate(self) -> None:
        if self._migrated:
            return
        with self._connection() as connection:
            if _revision(connection) != schema.SCHEMA_REVISION:
                connection.rollback()
                engines.begin_writing(connection, self._lock_seconds)
                _upgrade(connection, self.location)
                connection.commit()
        self._migrated, self._shadow_tables = True, ""

    def migrate_if_allowed(self) -> None:
        """A database of an earlier schema that may only be read is then read as it is."""
        try:
            self.migrate()
        except engines.ReadOnlyError:
            with self._connection() as connection:
                if _revision(connection) not in schema.EARLIER_REVISIONS:
                    raise
                self._shadow_tables = older_schemas.shadow_tables(connection)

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
            if explained := engines.explained(getattr(error, "orig", error), driver, self.location):
                raise explained from error
            raise


def open_store(url: str, *, lock_seconds: float = LOCK_SECONDS) -> Store:
    store = Store(url, lock_seconds)
    try:
        store.migrate()
    except BaseException:
        store.close()
        raise
    return store


@contextmanager
def open_or_empty(url: str) -> Iterator[Store]:
    """For commands that only read: a SQLite file that does not exist is taken as empty, and not created."""
    parsed = engines.parse_url(url)
    with ExitStack() as stack:
        if parsed.get_backend_name() == "sqlite" and not Path(str(parsed.database)).exists():
            url = f"sqlite:///{stack.enter_context(TemporaryDirectory())}/empty.db"
        store = stack.enter_context(Store(url, LOCK_SECONDS))
        store.migrate_if_allowed()
        yield store


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(_REVISION)
    return revision


def _require_unchanged(revision: str | None) -> None:
    if revision != schema.SCHEMA_REVISION:
        raise UnavailableError(f"the database has moved to schema {revision} meanwhile; upgrade newsfactor")


def _upgrade(connection: Connection, location: str) -> None:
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
            f"newsfactor knows ({schema.SCHEMA_REVISION}) or belongs to another program; upgrade newsfactor"
        )
    if revision is None and (
        taken := set(inspect(connection).get_table_names()) & set(schema.metadata.tables)
    ):
        raise InputError(
            f"the database at {location} already has tables of another program ({', '.join(sorted(taken))}); "
            "give newsfactor a database of its own in NEWSFACTOR_DATABASE_URL"
        )
    if revision is None and not engines.supports_unicode(connection):
        raise engines.not_utf8(location)
    command.upgrade(config, "head")
