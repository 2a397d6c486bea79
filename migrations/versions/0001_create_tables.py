"""Create the tables for stocks, prices, articles, models and forecasts."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "stocks",
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("sector", sa.Text, nullable=False),
        sa.Column("aliases", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("ticker", name="pk_stocks"),
    )
    op.create_table(
        "prices",
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("open", sa.Double),
        sa.Column("close", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("day", "ticker", name="pk_prices"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_prices_ticker_day", "prices", ["ticker", "day"])
    op.create_table(
        "stamps",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("token", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_stamps"),
    )
    op.create_table(
        "articles",
        sa.Column("session", sa.Date, nullable=False),
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("hidden_by", sa.Integer),
        sa.Column("published", sa.BigInteger),
        sa.Column("text_key", sa.BigInteger, nullable=False),
        sa.Column("url_key", sa.BigInteger),
        sa.Column("digest", sa.BigInteger, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("session", "position", name="pk_articles"),
    )
    op.create_table(
        "sessions",
        sa.Column("session", sa.Date, nullable=False),
        sa.Column("row_count", sa.Integer, nullable=False),
        sa.Column("counted", sa.Integer, nullable=False),
        sa.Column("stamp", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("session", name="pk_sessions"),
    )
    op.create_table(
        "models",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("registered_at", sa.BigInteger, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_models"),
    )
    op.create_table(
        "activations",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("model_id", sa.Text, nullable=False),
        sa.Column("activated_at", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_activations"),
        sa.ForeignKeyConstraint(["model_id"], ["models.id"], name="fk_activations_model_id"),
    )
    op.create_table(
        "histories",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_histories"),
    )
    op.create_table(
        "forecasts",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("model_id", sa.Text, nullable=False),
        sa.Column("history_id", sa.Text, nullable=False),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("cutoff", sa.BigInteger, nullable=False),
        sa.Column("late", sa.Boolean, nullable=False),
        sa.Column("session_rows", sa.Integer, nullable=False),
        sa.Column("previous_session_rows", sa.Integer, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_forecasts"),
        sa.UniqueConstraint("day", "revision", name="uq_forecasts_day_revision"),
        sa.ForeignKeyConstraint(["model_id"], ["models.id"], name="fk_forecasts_model_id"),
        sa.ForeignKeyConstraint(["history_id"], ["histories.id"], name="fk_forecasts_history_id"),
    )
