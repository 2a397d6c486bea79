"""Keep bars as they came, with their basis, and add quotes, earnings dates and notices.

The prices that are stored were adjusted as they were written. They become delivery 0, and are read as before. The
new column's default is a constant, so neither database rewrites a row to add it.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _keep_bars_as_they_came()
    _add_quotes_and_earnings()


def _keep_bars_as_they_came() -> None:
    op.add_column("prices", sa.Column("delivery", sa.Integer, nullable=False, server_default="0"))
    op.add_column("corporate_actions", sa.Column("source", sa.Text))
    op.add_column("corporate_actions", sa.Column("received", sa.BigInteger))
    op.create_index("ix_corporate_actions_ex_date", "corporate_actions", ["ex_date"])
    op.create_index("ix_corporate_actions_kind", "corporate_actions", ["kind"])
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("received", sa.Date, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("as_traded", sa.Boolean, nullable=False),
        sa.Column("first", sa.Date, nullable=False),
        sa.Column("last", sa.Date, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
    )
    op.create_table(
        "replaced_prices",
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("open", sa.Double),
        sa.Column("close", sa.Double, nullable=False),
        sa.Column("delivery", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("day", "ticker", "delivery", name="pk_replaced_prices"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_replaced_prices_ticker_day", "replaced_prices", ["ticker", "day"])
    op.create_table(
        "stated_bases",
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("delivery", sa.Integer, nullable=False),
        sa.Column("raw_scale", sa.Double, nullable=False),
        sa.Column("split_basis", sa.Text),
        sa.PrimaryKeyConstraint("ticker", "day", "delivery", name="pk_stated_bases"),
    )
    op.create_table(
        "adjustments",
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("factor", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("ticker", "day", name="pk_adjustments"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_adjustments_day", "adjustments", ["day"])
    op.create_table(
        "notices",
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("dismissed", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("ticker", "day", "code", name="pk_notices"),
    )


def _add_quotes_and_earnings() -> None:
    op.create_table(
        "quotes",
        sa.Column("session", sa.Date, nullable=False),
        sa.Column("ticker", sa.Text, nullable=False),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("price", sa.Double, nullable=False),
        sa.Column("delivery", sa.Integer, nullable=False),
        sa.Column("arrived", sa.BigInteger),
        sa.Column("previous_close", sa.Double),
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
