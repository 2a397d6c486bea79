"""Add quotes from outside the regular hours, and the dates of earnings reports."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "quotes",
        sa.Column("session", sa.Date, nullable=False),
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("price", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("session", "ticker", "time", name="pk_quotes"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_quotes_ticker_session", "quotes", ["ticker", "session"])
    op.create_table(
        "earnings",
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("when", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("day", "ticker", name="pk_earnings"),
        sqlite_with_rowid=False,
    )
