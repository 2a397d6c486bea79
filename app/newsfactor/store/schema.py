"""The schema. A change here needs a migration, and `SCHEMA_REVISION` names the newest one."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)

SCHEMA_REVISION = "0001"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_microseconds(instant: datetime) -> int:
    return (instant - _EPOCH) // _MICROSECOND


def from_microseconds(count: int) -> datetime:
    return _EPOCH + count * _MICROSECOND


class Instant(TypeDecorator[datetime]):
    """Microseconds since 1970 UTC. SQLite has no type that keeps a zone, and integers are quick in bulk."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> int | None:
        return None if value is None else to_microseconds(value)

    def process_result_value(self, value: int | None, dialect: Dialect) -> datetime | None:
        return None if value is None else from_microseconds(value)


# Named constraints can be altered by later migrations, on SQLite too.
metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
    }
)

stocks = Table(
    "stocks",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("sector", Text, nullable=False),
    Column("aliases", JSON, nullable=False),
)

prices = Table(
    "prices",
    metadata,
    Column("day", Date, primary_key=True),
    Column("ticker", Text, primary_key=True),
    Column("open", Double),
    Column("close", Double, nullable=False),
    Index(None, "ticker", "day"),
    sqlite_with_rowid=False,
)

# A random token for each kind of data that is cached by it, replaced at every write. Today: "prices".
stamps = Table(
    "stamps",
    metadata,
    Column("name", Text, primary_key=True),
    Column("token", Text, nullable=False),
)

# Rows are numbered from 0 within their session as they arrive, and never deleted. `hidden_by` is null for an
# article that counts, else the position of the row whose arrival hid it: its own, if it came as a later copy.
# So a number of rows identifies a past state of a session.
articles = Table(
    "articles",
    metadata,
    Column("session", Date, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("hidden_by", Integer),
    Column("published", BigInteger),  # As `Instant`, but converted in bulk.
    Column("text_key", BigInteger, nullable=False),
    Column("url_key", BigInteger),
    Column("digest", BigInteger, nullable=False),
    Column("title", Text, nullable=False),
    Column("url", Text, nullable=False),
    Column("text", Text, nullable=False),
)

# `counted` is the number of articles that count, and `stamp` the exclusive or of their digests.
sessions = Table(
    "sessions",
    metadata,
    Column("session", Date, primary_key=True),
    Column("row_count", Integer, nullable=False),
    Column("counted", Integer, nullable=False),
    Column("stamp", BigInteger, nullable=False),
)

models = Table(
    "models",
    metadata,
    Column("id", Text, primary_key=True),
    Column("registered_at", Instant, nullable=False),
    Column("details", JSON, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# Append-only. The last row names the active model.
activations = Table(
    "activations",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("model_id", Text, ForeignKey("models.id"), nullable=False),
    Column("activated_at", Instant, nullable=False),
)

# What forecasts took from earlier days, by its hash: the revisions of a morning mostly share one.
histories = Table(
    "histories",
    metadata,
    Column("id", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# Append-only. The two row counts are those of the day's session and the one before, when it was made.
# `content` is JSON, compressed with zlib.
forecasts = Table(
    "forecasts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("day", Date, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("model_id", Text, ForeignKey("models.id"), nullable=False),
    Column("history_id", Text, ForeignKey("histories.id"), nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("cutoff", Instant, nullable=False),
    Column("late", Boolean, nullable=False),
    Column("session_rows", Integer, nullable=False),
    Column("previous_session_rows", Integer, nullable=False),
    Column("content", LargeBinary, nullable=False),
    UniqueConstraint("day", "revision"),
)
