"""Add tags and times to articles, changes of ticker, corporate actions, and the schedule's tables.

The new columns may be null and have no default, so neither database rewrites a row to add them.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("stocks", sa.Column("spans", sa.JSON))
    op.add_column("articles", sa.Column("tickers", sa.Text))
    op.add_column("articles", sa.Column("pooled_tickers", sa.Text))
    op.add_column("articles", sa.Column("updated", sa.BigInteger))
    op.add_column("articles", sa.Column("first_published", sa.BigInteger))
    op.add_column("articles", sa.Column("publisher", sa.Text))
    op.add_column("articles", sa.Column("received", sa.BigInteger))
    op.add_column("articles", sa.Column("removed", sa.Boolean))
    op.add_column("forecasts", sa.Column("ticker_change_rows", sa.Integer))
    op.create_table(
        "provisional_prices",
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("open", sa.Double),
        sa.Column("close", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("day", "ticker", name="pk_provisional_prices"),
    )
    op.create_table(
        "corporate_actions",
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("ex_date", sa.Date, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("ticker", "ex_date", "kind", name="pk_corporate_actions"),
    )
    op.create_table(
        "rescalings",
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("factor", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("ticker", "day", name="pk_rescalings"),
    )
    op.create_table(
        "permnos",
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("number", sa.Text, nullable=False),
        sa.Column("since", sa.Date, nullable=False),
        sa.Column("listed_as", sa.Text, nullable=False),
        sa.Column("share_class", sa.Text, nullable=False),
        sa.Column("symbol", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("ticker", "day", name="pk_permnos"),
    )
    op.create_table(
        "ticker_changes",
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("old", sa.Text, nullable=False),
        sa.Column("new", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("position", name="pk_ticker_changes"),
    )
    op.create_table(
        "cursors",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("state", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_cursors"),
    )
    op.create_table(
        "source_checks",
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("tried_at", sa.BigInteger, nullable=False),
        sa.Column("succeeded_at", sa.BigInteger),
        sa.Column("newest", sa.BigInteger),
        sa.Column("error", sa.Text),
        sa.PrimaryKeyConstraint("source", "subject", name="pk_source_checks"),
    )
    op.create_table(
        "job_runs",
        sa.Column("job", sa.Text, nullable=False),
        sa.Column("due", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("started_at", sa.BigInteger, nullable=False),
        sa.Column("lease_until", sa.BigInteger, nullable=False),
        sa.Column("finished_at", sa.BigInteger),
        sa.Column("detail", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("job", "due", name="pk_job_runs"),
    )
    op.create_table(
        "outbox",
        sa.Column("receiver", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("next_attempt_at", sa.BigInteger),
        sa.Column("delivered_at", sa.BigInteger),
        sa.Column("error", sa.Text),
        sa.PrimaryKeyConstraint("receiver", "id", name="pk_outbox"),
    )
