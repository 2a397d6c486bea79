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

SCHEMA_REVISION = "0003"
# A database of one of these can be read without upgrading it. See `older_schemas`.
EARLIER_REVISIONS = ("0001", "0002")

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

# `spans` is a list of [from, until], and null or empty for a stock that is always on the list.
stocks = Table(
    "stocks",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("sector", Text, nullable=False),
    Column("aliases", JSON, nullable=False),
    Column("spans", JSON),
)

# Each batch of bars that an import, a post or a pull brought. See `Delivery`. Ids rise, and 0 stands for the
# prices that were stored adjusted, under schemas 0001 and 0002.
deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("received", Date, nullable=False),
    Column("source", Text, nullable=False),
    Column("as_traded", Boolean, nullable=False),
    Column("first", Date, nullable=False),
    Column("last", Date, nullable=False),
)

# The newest bar of each day, as it came.
prices = Table(
    "prices",
    metadata,
    Column("day", Date, primary_key=True),
    Column("ticker", Text, primary_key=True),
    Column("open", Double),
    Column("close", Double, nullable=False),
    Column("delivery", Integer, nullable=False, server_default="0"),
    Index(None, "ticker", "day"),
    sqlite_with_rowid=False,
)

# The bars that newer ones replaced. They show how two deliveries' bases differ, and a removal restores them.
replaced_prices = Table(
    "replaced_prices",
    metadata,
    Column("day", Date, primary_key=True),
    Column("ticker", Text, primary_key=True),
    Column("open", Double),
    Column("close", Double, nullable=False),
    Column("delivery", Integer, primary_key=True, autoincrement=False),
    Index(None, "ticker", "day"),
    sqlite_with_rowid=False,
)

# What a file said of its basis, by its first bar. See `PriceSeries`.
stated_bases = Table(
    "stated_bases",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("delivery", Integer, primary_key=True, autoincrement=False),
    Column("raw_scale", Double, nullable=False),
    Column("split_basis", Text),
)

# Bars that arrived before their day had closed. Each waits here, unused, until a final one replaces it.
provisional_prices = Table(
    "provisional_prices",
    metadata,
    Column("day", Date, primary_key=True),
    Column("ticker", Text, primary_key=True),
    Column("open", Double),
    Column("close", Double, nullable=False),
)

# Trades from outside the regular hours, as they came. See `Quote`. `delivery` is the newest delivery of prices at
# that time. Times are as `Instant`, but converted in bulk.
quotes = Table(
    "quotes",
    metadata,
    Column("session", Date, primary_key=True),
    Column("ticker", Text, primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("price", Double, nullable=False),
    Column("delivery", Integer, nullable=False),
    Column("arrived", BigInteger),
    Column("previous_close", Double),
    Index(None, "ticker", "session"),
    sqlite_with_rowid=False,
)

# See `EarningsReport`.
earnings = Table(
    "earnings",
    metadata,
    Column("day", Date, primary_key=True),
    Column("ticker", Text, primary_key=True),
    Column("when", Text, nullable=False),
    sqlite_with_rowid=False,
)

# See `CorporateAction`. The `source` that told of one may withdraw it. `received` is when its value came.
corporate_actions = Table(
    "corporate_actions",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("ex_date", Date, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("value", Double, nullable=False),
    Column("source", Text),
    Column("received", Instant),
    Index(None, "ex_date"),
    Index(None, "kind"),
)

# Worked out from the bars and actions, whenever those change: prices before `day` are read multiplied by `factor`.
adjustments = Table(
    "adjustments",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("factor", Double, nullable=False),
    Index(None, "day"),
    sqlite_with_rowid=False,
)

# Under schema 0002, the stored prices before `day` were multiplied by `factor`, to meet those that began on that day.
# No new rescaling is made, and reading needs none of these. Only a removal uses them, to undo one.
rescalings = Table(
    "rescalings",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("factor", Double, nullable=False),
)

# See `Notice`.
notices = Table(
    "notices",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("code", Text, primary_key=True),
    Column("detail", Text, nullable=False),
    Column("dismissed", Boolean, nullable=False),
)

# See `Permno`. A row moves and goes with the price of its ticker and day.
permnos = Table(
    "permnos",
    metadata,
    Column("ticker", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("number", Text, nullable=False),
    Column("since", Date, nullable=False),
    Column("listed_as", Text, nullable=False),
    Column("share_class", Text, nullable=False),
    Column("symbol", Text, nullable=False),
)

# Append-only, so a number of rows identifies a past state. See `TickerChange`.
ticker_changes = Table(
    "ticker_changes",
    metadata,
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("old", Text, nullable=False),
    Column("new", Text, nullable=False),
    Column("day", Date, nullable=False),
    Column("name", Text, nullable=False),
)

# A random token for each kind of data that is cached by it, replaced at every write. Today: "prices" and "earnings".
stamps = Table(
    "stamps",
    metadata,
    Column("name", Text, primary_key=True),
    Column("token", Text, nullable=False),
)

# Rows take rising positions within their session, and their content never changes. `hidden_by` is null for an
# article that counts, else a position from the write that hid it. An article that counts again, or with other
# tags, gets a new row. So a session's `row_count` identifies a past state of it.
# Times are as `Instant`, but converted in bulk. `tickers` are the article's own tags as they arrived, joined by
# "|", and `pooled_tickers` those of all its copies, where they are more. A `removed` row is kept only to explain
# stored forecasts.
articles = Table(
    "articles",
    metadata,
    Column("session", Date, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("hidden_by", Integer),
    Column("published", BigInteger),
    Column("text_key", BigInteger, nullable=False),
    Column("url_key", BigInteger),
    Column("digest", BigInteger, nullable=False),
    Column("title", Text, nullable=False),
    Column("url", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("tickers", Text),
    Column("pooled_tickers", Text),
    Column("updated", BigInteger),
    Column("first_published", BigInteger),
    Column("publisher", Text),
    Column("received", BigInteger),
    Column("removed", Boolean),
)

# `row_count` is the next free position, `counted` the number of articles that count, and `stamp` the
# exclusive or of their digests.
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

# Append-only. The row counts are those of the day's session, the one before, and `ticker_changes`, when it was
# made. `content` is JSON, compressed with zlib.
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
    Column("ticker_change_rows", Integer),
    UniqueConstraint("day", "revision"),
)

# Where each pull, and the announcing of forecasts, has got to.
cursors = Table(
    "cursors",
    metadata,
    Column("name", Text, primary_key=True),
    Column("state", JSON, nullable=False),
)

# How the last pull of a source's news, prices or other subject went.
# `newest` is the time of the newest item that it has sent.
source_checks = Table(
    "source_checks",
    metadata,
    Column("source", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("tried_at", Instant, nullable=False),
    Column("succeeded_at", Instant),
    Column("newest", Instant),
    Column("error", Text),
)

# One row for each time that a job fell due. A running job holds a lease, which its owner keeps renewing.
job_runs = Table(
    "job_runs",
    metadata,
    Column("job", Text, primary_key=True),
    Column("due", Instant, primary_key=True),
    Column("state", Text, nullable=False),
    Column("owner", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("started_at", Instant, nullable=False),
    Column("lease_until", Instant, nullable=False),
    Column("finished_at", Instant),
    Column("detail", Text, nullable=False),
)

# Webhooks. `receiver` is a hash of the address, which may hold a token. `next_attempt_at` is null once delivered
# or given up.
outbox = Table(
    "outbox",
    metadata,
    Column("receiver", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("body", Text, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("next_attempt_at", Instant),
    Column("delivered_at", Instant),
    Column("error", Text),
)
