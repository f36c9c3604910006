"""Who imported each registry revision, what the portal holds for its users, and two indexes."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("registry_revisions", sa.Column("imported_by", sa.Text))
    op.create_index("named_units_submission", "named_units", ["submission"])
    op.create_index("offer_tracking_later", "offer_tracking", ["participant", "market_date", "submission"])
    op.create_table(
        "portal_held",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("held_at", sa.DateTime, nullable=False),
        sa.Column("participant", sa.Text, nullable=False),
        sa.Column("fields", sa.JSON, nullable=False),
        sa.Column("name", sa.LargeBinary),
        sa.Column("content", sa.LargeBinary),
    )
