"""NEMS rows accepted after gate closure."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    submission_id = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    op.create_table(
        "late_offers",
        sa.Column("submission", submission_id, sa.ForeignKey("submissions.id"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("service", sa.Text, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("period", sa.Integer, nullable=False),
        sa.Column("standing", sa.Boolean, nullable=False),
        sa.Column("seconds_before", sa.Integer, nullable=False),
        sa.Column("prices_changed", sa.Boolean),
        sa.Column("reference", sa.Text),
    )
